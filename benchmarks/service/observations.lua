-- For wrk: one normal value a request, to each stream in a scattered turn, at rising times.
local streams, start, sent = 0, 0, 0
local headers = {["Content-Type"] = "application/json"}

function init(arguments)
  streams, start = tonumber(arguments[1]), tonumber(arguments[2])
  math.randomseed(start)
  sent = math.random(streams)
end

function request()
  sent = sent + 1
  local y = math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
  local body = string.format('{"y": %.6f, "time": %.6f}', y, start + sent / 1e6)
  return wrk.format("POST", "/v1/streams/s" .. sent * 7919 % streams .. "/observations", headers, body)
end
