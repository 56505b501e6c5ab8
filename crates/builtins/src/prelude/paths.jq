# Paths, and values as streams of events.

def del(f): delpaths([path(f)]);
def paths(wanted): path(recurse(.[]?) | select(wanted)) | select(length > 0);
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

def fromstream(events):
  foreach events as $event ({};
    if .complete then {} end
    | ($event[0] | length) as $depth
    | if ($event | length) == 2
      then setpath(["value"] + $event[0]; $event[1]) | .complete = ($depth == 0)
      else .complete = ($depth == 1)
      end;
    select(.complete).value);

def truncate_stream(events):
  . as $depth | null | events | select((.[0] | length) > $depth) | setpath([0]; .[0][$depth:]);
