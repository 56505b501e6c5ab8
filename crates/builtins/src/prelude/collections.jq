# Arrays and objects.

def map(f): [.[] | f];
def map_values(f): .[] |= f;
def first: .[0];
def last: .[-1];
def nth($position): .[$position];
def in(container): . as $key | container | has($key);
def inside(whole): . as $part | whole | contains($part);

def add(f): reduce f as $term (null; . + $term);
def add: _fast(_add; add(.[]));

def reverse: _fast(_reverse; length as $length | [.[$length - 1 - range($length)]]);

def _flatten_plainly($depth):
  reduce .[] as $item ([];
    . + ($item | if type == "array" and $depth != 0 then _flatten_plainly($depth - 1) else [.] end));
def _flatten_to($depth): _fast(_flatten($depth); _flatten_plainly($depth));
def flatten: _flatten_to(-1);
def flatten($depth): if $depth < 0 then error("flatten depth must not be negative") end | _flatten_to($depth);

# The key of an element is the array of `f`'s outputs. Where that is always one value, the value orders the same way.
def _sort_keys(f): _fast_if_single(f; if type == "array" then map(f) else map([f]) end; map([f]));
# The compiler's `demand` pass knows these natives.
def sort_by(f): _sort_by(_keep | _sort_keys(f));
def group_by(f): _group_by(_keep | _sort_keys(f));
def unique_by(f): _unique_by(_keep | _sort_keys(f));
def min_by(f): _min_by(_sort_keys(f));
def max_by(f): _max_by(_sort_keys(f));

def indices($part):
  if type == "string" and ($part | type) == "string" then _strindices($part)
  elif type == "array" and ($part | type) != "array" then .[[$part]]
  else .[$part]
  end;
def index($part): _fast(_first_index($part); indices($part)[0]);
def rindex($part): indices($part)[-1:][0];

def transpose: [range(map(length) | max // 0) as $column | map(.[$column])];

def combinations: if length != 0 then .[0][] as $head | [$head] + (.[1:] | combinations) else [] end;
def combinations(count): . as $choices | [range(count) | $choices] | combinations;

# The compiler's `fuse` pass knows `_to_entries` and `_from_entries`.
def to_entries: _to_entries;
def from_entries:
  _fast(
    _from_entries;
    map({(.key // .Key // .name // .Name): (if has("value") then .value else .Value end)}) | add // {}
  );
def with_entries(f): to_entries | map(f) | from_entries;

def walk(f):
  def visit: if type == "array" then map(visit) elif type == "object" then map_values(visit) end | f;
  visit;

def INDEX(rows; key): reduce rows as $row ({}; .[$row | key | tostring] = $row);
def INDEX(key): INDEX(.[]; key);
def JOIN($table; rows; key): rows | [., $table[key]];
def JOIN($table; rows; key; combine): JOIN($table; rows; key) | combine;
def JOIN($table; key): [JOIN($table; .[]; key)];
