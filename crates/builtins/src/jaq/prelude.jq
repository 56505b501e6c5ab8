# jaq's builtins, where they differ from jq's. `jq::name` is jq's own native.
# The third form of `_fast` is the one that the left side of an assignment uses.

# Streams.

def _everything:
  def children_first: (.[]? | children_first), .;
  _fast(_descendants; recurse(.[]?); children_first);

def range($from; $upto): $from | while(. < $upto; . + 1);
def range($from; $upto; $by):
  $from | while(if $by > 0 then . < $upto elif $by < 0 then . > $upto else . != $upto end; . + $by);

def _limit($count; f):
  select($count > 0) | label $enough | foreach f as $item ($count - 0; . - 1; if . > 0 then $item else $item, break $enough end);
def _skip($count; f): foreach f as $item ([$count]; if .[0] > 0 then [.[0] - 1] else [0, true] end; select(.[1]) | $item);
def _last(f): reduce f as $item ([]; [$item]) | .[];
def limit($count; f): _fast(_limit($count; f); getpath(_limit($count; path(f))); null);
def skip($count; f): _fast(_skip($count; f); getpath(_skip($count; path(f))); null);
def last(f): _fast(_last(f); getpath(_last(path(f))); null);
def nth($position; f): first(skip($position; f));
def error(message): (message | error) as $never | .;
def debug: jq::debug as $shown | .;
def stderr: jq::stderr as $shown | .;
def input: first(inputs);
def halt($status): "" | halt_error($status);

# Paths.

def getpath($path): reduce $path[] as $key (.; .[$key]);
def setpath($path; $value): getpath($path) = $value;
def delpaths($paths): reduce $paths[] as $path (.; getpath($path) |= empty);
def del(f): f |= empty;
def paths(wanted):
  _fast(
    _placed | select(.[0] != [] and (.[1] | wanted)) | .[0];
    path(recurse(.[]?)) as $path | select($path != [] and (getpath($path) | wanted)) | $path
  );
def pick(f): reduce path_value(f) as [$path, $value] ({}; . * reduce ($path | reverse[]) as $key ($value; {($key): .}));

def fromstream(events):
  foreach events as $event ([null, false];
    if .[1] then [null, false] end
    | if ($event | length) == 2
      then [(.[0] | _grow($event[0]; $event[1])), $event[0] == []]
      else .[1] = (($event[0] | length) == 1)
      end;
    select(.[1])[0]);

# Arrays and objects.

def add: add(.[]);
def keys: keys_unsorted | sort;
def to_entries: [key_values[] | {key: .[0], value: .[1]}];
def from_entries: reduce .[] as {$key, $value} ({}; .[$key] = $value);
def reverse: _array | _reverse;
def contains($part): type == ($part | type) and (if isboolean then . == $part else _alike($part) and jq::contains($part) end);
def indices($part):
  if isarray then .[if $part | isarray then $part else [$part] end] else _string_positions($part) end;
def index($part): indices($part)[0];
def rindex($part): indices($part)[-1];
def flatten: [.] | _flatten(-1);
def flatten($depth): if $depth > 0 then map(if isarray then flatten($depth - 1) else [.] end) | add end;
def combinations: reduce map(map([.]))[] as $choices ([]; . + $choices[]);
def walk(f): .. |= f;
def sort_by(f): if _array | length > 1 then _sort_by(_sort_keys(f)) end;
def _sort_keys(f): _array | _fast_if_single(f; map(f); map([f]));

# Numbers.

def abs: if . < 0 then -. end;
def isnormal: isnumber and . != 0 and (isnan or isinfinite | not);
def gamma: tgamma;
def pow10: exp10;
def logb: if isnan then . elif isinfinite then infinite elif . == 0 then -infinite else ilogb + 0.0 end;
def significand: if isinfinite or isnan then . elif . == 0 then 0.0 else scalbln(.; -ilogb) end;
def scalb(x; exponent): x * pow(2.0; exponent);
def drem($x; $y): remainder($x; $y);
def nexttoward($x; $y): nextafter($x; $y);
def nearbyint: round + 0.0;

# Strings.

def fromjson: _text | _parse_all;
def tonumber: if isnumber | not then fromjson | if isnumber | not then error("\(tojson) is not a number") end end;
def toboolean: if isboolean | not then fromjson | if isboolean | not then error("\(tojson) is not a boolean") end end;
def utf8bytelength: _text | jq::utf8bytelength;
def ascii_downcase: _text | _ascii_downcase;
def ascii_upcase: _text | _ascii_upcase;
def trim: _text | jq::trim;
def ltrim: _text | jq::ltrim;
def rtrim: _text | jq::rtrim;
def split($separator): if isstring and ($separator | isstring) then . / $separator else error("split needs strings") end;
def join($separator): _array | map(tostring) | if . == [] then "" else reduce .[1:][] as $part (.[0]; . + $separator + $part) end;

def fromyaml: _yaml_documents[];
def fromxml: _xml_nodes[];
def fromcbor: _cbor_items[];
def fromcsv: _csv_rows[];
def fromtsv: _tsv_rows[];

def _at_text: tostring;
def _at_json: tojson;
def _at_html: tostring | split("\u0000") | map(jq::format("html")) | join("\u0000");
def _at_htmld:
  reduce (["&lt;", "<"], ["&gt;", ">"], ["&quot;", "\""], ["&apos;", "'"], ["&amp;", "&"]) as [$name, $letter]
    (tostring; split($name) | join($letter));
def _at_uri: tostring | jq::format("uri");
def _at_urid: tostring | _percent_decode;
def _at_base64: tostring | jq::format("base64");
def _at_base64d: tostring | _base64_decode;
def _at_sh: [if isarray then .[] end | _cell("'" + (split("'") | join("'\\''")) + "'"; "null")] | join(" ");
def _at_csv: _array | map(_cell([.] | jq::format("csv"); "")) | join(",");
def _at_tsv: _array | map(_cell([.] | jq::format("tsv"); "")) | join("\t");
def _cell(quote; $null):
  if isstring then _text | quote elif . == null then $null elif isarray or isobject then error("\(.) is not a cell") else tojson end;

# Regular expressions. `_pieces` gives the text between the matches, and between them each match as a list of groups.

def _found($pattern; $flags): _pieces($pattern; $flags)[] | arrays;
def _named: reduce (.[] | select(has("name"))) as {$name, $string} ({}; .[$name] = $string);
def test($pattern; $flags): _has_match($pattern; $flags);
def match($pattern; $flags): _found($pattern; $flags) | .[0] + {captures: .[1:]};
def capture($pattern; $flags): _found($pattern; $flags) | _named;
def scan($pattern; $flags): _found($pattern; "g" + $flags) | if length > 1 then [.[1:][].string] else .[0].string end;
def split($pattern; $flags): [_pieces($pattern; $flags + "g")[] | strings];
def splits($pattern; $flags): split($pattern; $flags)[];
def sub($pattern; replacement; $flags):
  reduce _pieces($pattern; $flags)[] as $piece (""; . + ($piece | if isarray then _named | replacement end));
def test(pattern): test(pattern; "");
def match(pattern): match(pattern; "");
def capture(pattern): capture(pattern; "");
def scan(pattern): scan(pattern; "");
def splits(pattern): splits(pattern; "");
