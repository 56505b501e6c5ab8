# Paths, and values as streams of events.

def del(f): _fast(f |= empty; delpaths([path(f)]));
def paths(wanted):
  _fast(_placed | select(.[1] | wanted) | .[0]; path(recurse(.[]?) | select(wanted))) | select(length > 0);
def paths: _fast(_paths; paths(true));
def leaf_paths: paths(scalars);
def pick(f): . as $whole | reduce path(f) as $path (null; setpath($path; $whole | getpath($path)));

def tostream:
  def children_first: (.[]? | children_first), .;
  _fast(
    _events;
    path(children_first) as $path
    | getpath($path)
    | [path(.[]?)] as $steps
    | if $steps == [] then [$path, .] else [$path + $steps[-1]] end
  );

# `.x` is the value so far, and `.e` says that it has ended. Errors quote these keys, so they are the same as in jq.
def _fromstream_plainly(events):
  foreach events as $event ({x: null, e: false};
    if .e then {x: null, e: false} end
    | (($event | length) == 2) as $is_leaf
    | ($event[0] | length) as $depth
    | if $is_leaf
      then setpath(["x"] + $event[0]; $event[1]) | .e = ($depth == 0)
      else .e = ($depth == 1)
      end;
    select(.e).x);
def fromstream(events):
  _fast(foreach events as $event ({}; _absorb_event($event); select(.e).x); _fromstream_plainly(events));

def truncate_stream(events):
  . as $depth | null | events | select((.[0] | length) > $depth) | setpath([0]; .[0][$depth:]);
