#!lua flags=allow-oom
-- Run by the owner between batches: puts the group back at the cursor if anything moved it,
-- counts entries that vanished unread, and trims. It must work on a full server, to free it.
-- KEYS: lease, progress, stream, format. ARGV: token, group, format, retention in ms or ''.
local progress, stream, group = KEYS[2], KEYS[3], ARGV[2]
if redis.call('GET', KEYS[1]) ~= ARGV[1] then
  return 'displaced'
end

-- The whole migration. Every record of an older format is one of today's, so only the number
-- changes, which keeps older releases off the stream. None owns it, since the lease is ours.
if tonumber(redis.call('GET', KEYS[4]) or 0) < tonumber(ARGV[3]) then
  redis.call('SET', KEYS[4], ARGV[3])
end

local function named(list)
  local fields = {}
  for at = 1, #list, 2 do
    fields[list[at]] = list[at + 1]
  end
  return fields
end

local function parts(id)
  local time, sequence = id:match('(%d+)-(%d+)')
  return tonumber(time), tonumber(sequence)
end

local function before(left, right)
  local left_time, left_sequence = parts(left)
  local right_time, right_sequence = parts(right)
  return left_time < right_time or (left_time == right_time and left_sequence < right_sequence)
end

local function whole(number)
  return string.format('%d', number)
end

local ours, others, added, length, newest = nil, {}, 0, 0, '0-0'
if redis.call('EXISTS', stream) == 1 then
  local info = named(redis.call('XINFO', 'STREAM', stream))
  added, length, newest = info['entries-added'], info['length'], info['last-generated-id']
  for _, fields in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
    local found = named(fields)
    if found['name'] == group then
      ours = found
    else
      others[#others + 1] = found
    end
  end
end

local cursor = redis.call('HGET', progress, 'cursor')
local consumed = tonumber(redis.call('HGET', progress, 'consumed') or 0)
local replaced = false
if cursor == '0-0' then
  -- Before the first commit, the group is the only sign that this is still the same stream.
  replaced = not ours
elseif cursor then
  -- The stream that was read holds the cursor's entry, or has had entries trimmed away.
  local holds_cursor = #redis.call('XRANGE', stream, cursor, cursor) > 0
  replaced = not holds_cursor and (added == length or (not ours and added < consumed))
end
if not cursor or replaced then
  cursor, consumed = '0-0', added - length
  redis.call('HSET', progress, 'cursor', cursor, 'consumed', whole(consumed))
  if replaced then
    redis.call('HINCRBY', progress, 'resets', 1)
  end
end

-- What the stream ever took in, less what was consumed, must still be there to read.
local unread = #redis.call('XRANGE', stream, '(' .. cursor, '+', 'COUNT', 1) > 0
local lost = added - consumed - (unread and length or 0)
if lost > 0 or (lost < 0 and not unread) then
  consumed = consumed + lost
  redis.call('HSET', progress, 'consumed', whole(consumed))
  redis.call('HINCRBY', progress, 'lost', whole(math.max(lost, 0)))
end

if not ours then
  redis.call('XGROUP', 'CREATE', stream, group, cursor, 'MKSTREAM', 'ENTRIESREAD', whole(consumed))
elseif ours['pending'] > 0 or ours['last-delivered-id'] ~= cursor or lost > 0 then
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, group)) do
    redis.call('XGROUP', 'DELCONSUMER', stream, group, named(fields)['name'])
  end
  redis.call('XGROUP', 'SETID', stream, group, cursor, 'ENTRIESREAD', whole(consumed))
end

if ARGV[4] ~= '' and length > 0 then
  local keep_from = whole(math.max(redis.call('TIME')[1] * 1000 - ARGV[4], 0)) .. '-0'
  local function keep(id)
    if before(id, keep_from) then
      keep_from = id
    end
  end
  keep(cursor)
  for _, other in ipairs(others) do
    keep(other['last-delivered-id'])
    if other['pending'] > 0 then
      keep(redis.call('XPENDING', stream, other['name'])[2])
    end
  end
  redis.call('XTRIM', stream, 'MINID', keep_from)
end

local losses = redis.call('HMGET', progress, 'lost', 'resets')
local backlog = unread and math.max(added - consumed, 1) or 0
return { cursor, newest, consumed, backlog, tonumber(losses[1] or 0), tonumber(losses[2] or 0) }
