"""Incidents, mutes, markers, grouped webhooks, and the alerts that receivers hold."""

import sqlalchemy as sa
from alembic import op

from app.database import Id, Json

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    _webhooks()
    _incidents()
    _threads()
    _mutes_and_markers()


def _required(name: str, kind: object) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def _owned_by(table: str, column: str, owner: str) -> sa.ForeignKeyConstraint:
    name = f"{table}_{column}_fkey"
    return sa.ForeignKeyConstraint([column], [f"{owner}.id"], name=name, ondelete="CASCADE")


def _index(table: str, *columns: str) -> None:
    op.create_index(f"{table}_{'_'.join(columns)}_idx", table, list(columns))


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(
        name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where)
    )


def _webhooks() -> None:
    for column in (
        sa.Column("version", sa.Integer, nullable=False, server_default="1"),
        sa.Column("group_by", Json),
        sa.Column("group_wait", sa.Double, nullable=False, server_default="5"),
        sa.Column("min_change", sa.Double),
        sa.Column("max_age", sa.Double),
        sa.Column("routing_key", sa.Text),
        sa.Column("base_url", sa.Text),
        sa.Column("next_send_at", sa.BigInteger),
        sa.Column("repeat_at", sa.BigInteger),
    ):
        op.add_column("webhooks", column)
    op.add_column("deliveries", sa.Column("subject", sa.Text))
    _index("deliveries", "subject", "webhook_id")
    op.create_table(
        "alerts",
        _required("webhook_id", sa.Text),
        _required("event_id", sa.Text),
        sa.Column("subject", sa.Text),
        _required("document", sa.Text),
        sa.Column("ended_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("webhook_id", "event_id", name="alerts_pkey"),
        _owned_by("alerts", "webhook_id", "webhooks"),
    )
    _index("alerts", "subject")


def _incidents() -> None:
    op.create_table(
        "incident_inbox",
        _required("id", Id),
        _required("stream_id", sa.BigInteger),
        sa.Column("alarm_id", sa.BigInteger),
        _required("kind", sa.Text),
        _required("details", Json),
        sa.PrimaryKeyConstraint("id", name="incident_inbox_pkey"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "incidents",
        _required("id", Id),
        _required("key", sa.Text),
        _required("anchor", sa.BigInteger),
        _required("reach", sa.BigInteger),
        sa.Column("over_at", sa.BigInteger),
        _required("started_at", sa.BigInteger),
        _required("streams", sa.Integer),
        _required("active_streams", sa.Integer),
        _required("description", Json),
        _required("created_at", sa.BigInteger),
        sa.Column("acknowledged_at", sa.BigInteger),
        sa.Column("mute_id", sa.Text),
        sa.Column("closed_at", sa.BigInteger),
        sa.Column("closed_because", sa.Text),
        sa.PrimaryKeyConstraint("id", name="incidents_pkey"),
        sqlite_autoincrement=True,
    )
    _index("incidents", "started_at", "id")
    _index("incidents", "anchor")
    _partial_index("incidents_open_idx", "incidents", ["started_at", "id"], "closed_at IS NULL")
    op.create_table(
        "incident_alarms",
        sa.Column("alarm_id", sa.BigInteger, nullable=False, autoincrement=False),
        _required("incident_id", sa.BigInteger),
        _required("stream_id", sa.BigInteger),
        _required("stream", sa.Text),
        _required("labels", Json),
        _required("position", sa.BigInteger),
        sa.Column("break_at", sa.BigInteger),
        sa.Column("alarm_at", sa.BigInteger),
        sa.Column("break_time", sa.Text),
        _required("direction", sa.Text),
        sa.Column("change", sa.Double),
        _required("size", sa.Double),
        _required("summary", sa.Text),
        _required("muted", sa.Boolean),
        _required("created_at", sa.BigInteger),
        sa.Column("ending", sa.Text),
        sa.PrimaryKeyConstraint("alarm_id", name="incident_alarms_pkey"),
        _owned_by("incident_alarms", "incident_id", "incidents"),
    )
    _index("incident_alarms", "incident_id", "size", "alarm_id")
    _index("incident_alarms", "stream_id")
    _partial_index(
        "incident_alarms_active_idx", "incident_alarms", ["incident_id"], "ending IS NULL"
    )


def _threads() -> None:
    op.create_table(
        "threads",
        _required("id", Id),
        _required("webhook_id", sa.Text),
        _required("incident_id", sa.BigInteger),
        _required("key", sa.Text),
        _required("labels", Json),
        _required("messages", sa.Integer),
        _required("told_streams", sa.Integer),
        sa.Column("told_at", sa.BigInteger),
        _required("closing", sa.Boolean),
        sa.Column("due_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("id", name="threads_pkey"),
        _owned_by("threads", "webhook_id", "webhooks"),
        _owned_by("threads", "incident_id", "incidents"),
        sqlite_autoincrement=True,
    )
    _index("threads", "due_at")
    op.create_table(
        "thread_alarms",
        _required("thread_id", sa.BigInteger),
        _required("alarm_id", sa.BigInteger),
        sa.PrimaryKeyConstraint("thread_id", "alarm_id", name="thread_alarms_pkey"),
        _owned_by("thread_alarms", "thread_id", "threads"),
    )
    _index("thread_alarms", "alarm_id")


def _mutes_and_markers() -> None:
    op.add_column(
        "alarms", sa.Column("muted", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.create_table(
        "mutes",
        _required("id", sa.Text),
        sa.Column("streams", Json),
        sa.Column("labels", Json),
        _required("start", sa.BigInteger),
        _required("end", sa.BigInteger),
        sa.Column("reason", sa.Text),
        _required("created_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("id", name="mutes_pkey"),
    )
    _index("mutes", "end")
    op.create_table(
        "markers",
        _required("id", sa.Text),
        _required("time", sa.BigInteger),
        _required("text", sa.Text),
        _required("labels", Json),
        _required("created_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("id", name="markers_pkey"),
    )
    _index("markers", "time", "id")
