# A trace is {value, path, items}. `path` is there if the value is part of the input. `items` is there if the filter
# built the value, and holds the traces of its elements or fields.
def __at($key; $value):
  if .items then .items[$key] // {} else {value: $value, path: (if .path then .path + [$key] else null end)} end;
def __child($key):
  .value[$key] as $value
  | if $key | type == "string" then __at($key; $value)
    elif $key | type == "number" then __at(if $key < 0 then $key + (.value | length) else $key end | floor; $value)
    else {$value} end;
def __each:
  . as $trace
  | (.value | keys_unsorted) as $keys
  | foreach .value[] as $value (-1; . + 1; $keys[.] as $key | $trace | __at($key; $value));
def __built: {items: ., value: map_values(.value)};
def __slice($bounds): if .value | type == "array" then [__each][$bounds] | __built else {value: .value[$bounds]} end;
def __entries: (.value | keys_unsorted[]) as $key | {key: {value: $key}, value: __child($key)} | __built;
def __picked(f): . as $trace | .value | path(f) | reduce .[] as $key ($trace; __child($key));
def __fails(f): select(first(try (.value | f | empty) catch . == $__message));
def __only(f): [limit(2; f)] | if length == 1 then .[0] else {} end;
