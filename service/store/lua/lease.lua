#!lua flags=allow-oom
-- KEYS: lease. ARGV: acquire, seize, renew or release; token; lifetime in milliseconds.
local action, token = ARGV[1], ARGV[2]
local holder = redis.call('GET', KEYS[1])
if holder ~= token and action ~= 'seize' and (holder or action ~= 'acquire') then
  return 0
end
if action == 'release' then
  redis.call('DEL', KEYS[1])
else
  redis.call('SET', KEYS[1], token, 'PX', ARGV[3])
end
return 1
