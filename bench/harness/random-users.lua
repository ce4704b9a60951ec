-- A script for wrk: asks for the lists of random users from a file, and prints the result as JSON.
local requests = {}

function init(args)
  math.randomseed(1)
  for user in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("GET", "/v1/users/" .. user .. "/recommendations?k=10")
  end
end

function request()
  return requests[math.random(#requests)]
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"requests":%d,"seconds":%f,"p50":%f,"p99":%f,"failed":%d}',
    summary.requests, summary.duration / 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3,
    errors.connect + errors.read + errors.write + errors.status))
end
