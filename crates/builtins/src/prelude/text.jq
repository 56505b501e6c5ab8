# Strings, regular expressions and dates.

def ltrimstr($prefix): _fast(_without_prefix($prefix); if startswith($prefix) then .[$prefix | length:] end);
def rtrimstr($suffix): _fast(_without_suffix($suffix); if endswith($suffix) then .[:length - ($suffix | length)] end);
def trimstr($affix): ltrimstr($affix) | rtrimstr($affix);

def _shift_letters($first; $by): explode | map(if . >= $first and . < $first + 26 then . + $by end) | implode;
def ascii_downcase: _fast(_ascii_downcase; _shift_letters(65; 32));
def ascii_upcase: _fast(_ascii_upcase; _shift_letters(97; -32));

def join($separator):
  def text: if type == "number" or type == "boolean" then tojson else . // "" end;
  _fast(_join($separator); reduce .[] as $item (null; (if . then . + $separator else "" end) + ($item | text)) // "");

def match(pattern; flags): _matches(pattern; flags)[];
def match(pattern): _matches(pattern)[];

def _named_groups: reduce (.captures[] | select(.name)) as {$name, $string} ({}; .[$name] = $string);
def capture(pattern; flags): _fast(_captures(pattern; flags)[]; match(pattern; flags) | _named_groups);
def capture(pattern): _fast(_captures(pattern)[]; match(pattern) | _named_groups);

def scan($pattern; $flags):
  ("g" + $flags) as $flags
  | _fast(_scan($pattern; $flags)[]; match($pattern; $flags) | if .captures == [] then .string else [.captures[].string] end);
def scan($pattern): scan($pattern; null);

# The slices are spelled as jq spells them, since `path(splits(…))` shows them.
def splits($pattern; $flags):
  _fast(
    _split($pattern; $flags + "g")[];
    foreach [match($pattern; $flags + "g"), null][] as $found ({};
      {start: .next, end: $found.offset, next: ($found.offset + $found.length)}) as $gap
    | .[$gap]
  );
def splits($pattern): splits($pattern; null);
def split($pattern; $flags): _fast(_split($pattern; $flags + "g"); [splits($pattern; $flags)]);

# `_edits` gives [[gap, named groups] for each match, the text after the last].
# The nth output joins the nth replacement of each match; a match that lacks one loses its gap too.
def _substitute($pattern; replacement; $flags):
  . as $text
  | _edits($pattern; $flags) as [$edits, $tail]
  | reduce $edits[] as [$gap, $groups] ([];
      [$groups | replacement] as $inserts
      | reduce range($inserts | length) as $nth (.; .[$nth] += $gap + $inserts[$nth]))
  | if . == [] then $text else .[] + $tail end;

def _substitute_single($pattern; replacement; $flags):
  _edits($pattern; $flags) as [$edits, $tail]
  | reduce $edits[] as [$gap, $groups] (""; . + ($gap + ($groups | replacement)))
  | . + $tail;

def sub($pattern; replacement; $flags):
  _fast(
    _if_constant(replacement;
      _replace($pattern; replacement; $flags);
      _fast_if_single(replacement;
        _substitute_single($pattern; replacement; $flags);
        _substitute($pattern; replacement; $flags)));
    # Inside `path`, jq fails where `match` does.
    (match($pattern; $flags) | empty), _substitute($pattern; replacement; $flags)
  );
def sub($pattern; replacement): sub($pattern; replacement; "");
def gsub($pattern; replacement; flags): sub($pattern; replacement; flags + "g");
def gsub($pattern; replacement): sub($pattern; replacement; "g");

def todateiso8601: todate;
def fromdateiso8601: fromdate;
