# Put three secrets in .env first; docs/how-to/deploy.md has the command.
name: breakline

x-environment: &environment
  BREAKLINE_DATABASE_URL: postgresql://breakline:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/breakline
  BREAKLINE_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  BREAKLINE_WEBHOOK_ALLOW: ${BREAKLINE_WEBHOOK_ALLOW:-}
  BREAKLINE_PUBLIC_URL: ${BREAKLINE_PUBLIC_URL:-}

x-breakline: &breakline
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["compiled:/data"]
  environment: *environment

x-long-running: &long-running
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  migrate:
    <<: *breakline
    command: [migrate]
    healthcheck: {disable: true}
    depends_on:
      postgres: {condition: service_healthy}

  # The API and the worker both answer the image's health check, /readyz on port 8000.
  api:
    <<: [*breakline, *long-running]
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "${BREAKLINE_API_PROCESSES:-2}"]
    environment:
      <<: *environment
      BREAKLINE_ADMIN_KEY: ${BREAKLINE_ADMIN_KEY:?set it in .env}
      BREAKLINE_EMBEDDED_WORKER: "false"
    ports: ["${BREAKLINE_PUBLISH:-127.0.0.1:8000}:8000"]

  worker:
    <<: [*breakline, *long-running]
    command: [worker, --host, 0.0.0.0, --port, "8000"]

  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: breakline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP: the server that runs during first set-up listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, breakline]
      interval: 5s
      retries: 12

  # No volume: everything in Redis can be rebuilt from PostgreSQL.
  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    command:
      [redis-server, --requirepass, "${REDIS_PASSWORD:?set it in .env}", --save, "",
       --maxmemory, 512mb, --maxmemory-policy, allkeys-lru]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 12

volumes:
  compiled:
  postgres:
