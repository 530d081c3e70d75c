#!lua
-- Adds outbox entries to another stream, each once however often it is offered.
-- KEYS: destination, its record of what was relayed. ARGV: source stream, then for each entry its
-- sortable outbox id, number of words and words.
local last = redis.call('HGET', KEYS[2], ARGV[1]) or ''
local at = 2
while at <= #ARGV do
  local finish = at + 1 + tonumber(ARGV[at + 1])
  if ARGV[at] > last then
    redis.call('XADD', KEYS[1], '*', unpack(ARGV, at + 2, finish))
    redis.call('HSET', KEYS[2], ARGV[1], ARGV[at])
  end
  at = finish + 1
end
