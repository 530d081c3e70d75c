#!lua
-- Runs commands as one step, or none of them. The first line makes a full server refuse up front.
-- KEYS: lease, progress, stream, then the keys of the commands.
-- ARGV: token, expected cursor, first entry read (each '' to skip its check), then for each
-- command its name, key number, number of arguments and arguments.
local token, cursor, first = ARGV[1], ARGV[2], ARGV[3]
if token ~= '' and redis.call('GET', KEYS[1]) ~= token then
  return 'displaced'
end
if cursor ~= '' then
  if redis.call('HGET', KEYS[2], 'cursor') ~= cursor then
    return 'out of step'
  end
  -- Something else read from the group, and took entries that come before this batch.
  local skipped = redis.call('XRANGE', KEYS[3], '(' .. cursor, '(' .. first, 'COUNT', 1)
  if #skipped > 0 then
    return 'out of step'
  end
end

-- Lua does not roll back, so whatever could fail midway is ruled out first.
local kinds = { H = 'hash', X = 'stream' }
local at = 4
while at <= #ARGV do
  local key, wanted = KEYS[tonumber(ARGV[at + 1])], kinds[ARGV[at]:sub(1, 1)]
  local kind = redis.call('TYPE', key).ok
  if wanted and kind ~= 'none' and kind ~= wanted then
    return redis.error_reply('ERR ' .. key .. ' is a ' .. kind .. ', not a ' .. wanted)
  end
  at = at + 3 + tonumber(ARGV[at + 2])
end

local replies = {}
at = 4
while at <= #ARGV do
  local last = at + 2 + tonumber(ARGV[at + 2])
  replies[#replies + 1] = redis.call(ARGV[at], KEYS[tonumber(ARGV[at + 1])], unpack(ARGV, at + 3, last))
  at = last + 1
end
return replies
