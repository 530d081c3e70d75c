#!lua
-- Runs commands as one step, or none of them. The first line makes a full server refuse up front.
-- KEYS: lease, progress, stream, format, then the keys of the commands.
-- ARGV: token, expected cursor, first entry read (each '' to skip its check), the commands
-- as JSON (for each its name, the number of its key, and its arguments), and the caller's format.
local token, cursor, first = ARGV[1], ARGV[2], ARGV[3]
if token ~= '' and redis.call('GET', KEYS[1]) ~= token then
  return 'displaced'
end
-- An older release would strip from events the fields that it does not know.
if (tonumber(redis.call('GET', KEYS[4])) or 0) > tonumber(ARGV[5]) then
  return redis.error_reply('ERR its format is newer than this faultcast writes; upgrade faultcast')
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
local commands, kinds = cjson.decode(ARGV[4]), { H = 'hash', X = 'stream' }
for _, command in ipairs(commands) do
  command[2] = KEYS[command[2]]
  local wanted, kind = kinds[command[1]:sub(1, 1)], redis.call('TYPE', command[2]).ok
  if wanted and kind ~= 'none' and kind ~= wanted then
    return redis.error_reply('ERR ' .. command[2] .. ' is a ' .. kind .. ', not a ' .. wanted)
  end
end

local replies = {}
for at, command in ipairs(commands) do
  replies[at] = redis.call(unpack(command))
end
return replies
