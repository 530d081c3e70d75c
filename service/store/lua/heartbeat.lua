#!lua flags=allow-oom
-- Marks a daemon alive, by the server's clock, and lists the living as token and time of joining.
-- KEYS: daemons. ARGV: token, lifetime in milliseconds.
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local joined, living = now, {}
local members = redis.call('HGETALL', KEYS[1])
for at = 1, #members, 2 do
  local since, expires = members[at + 1]:match('(%d+) (%d+)')
  if tonumber(expires) < now then
    redis.call('HDEL', KEYS[1], members[at])
  elseif members[at] == ARGV[1] then
    joined = tonumber(since)
  else
    living[#living + 1] = { tonumber(since), members[at] }
  end
end
redis.call('HSET', KEYS[1], ARGV[1], string.format('%d %d', joined, now + ARGV[2]))
living[#living + 1] = { joined, ARGV[1] }
return living
