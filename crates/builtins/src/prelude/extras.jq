# Builtins that jq lacks. Most are jaq's.

def isnull: . == null;
def isboolean: type == "boolean";
def isnumber: type == "number";
def isstring: type == "string";
def isarray: type == "array";
def isobject: type == "object";

def pow10: exp10;
def ilogb: if . == 0 or isnan then -2147483648 elif isinfinite then 2147483647 else logb end;

def key_values: [keys_unsorted[] as $key | [$key, .[$key]]];
def path_value(f): path(f) as $path | [$path, getpath($path)];

def fromyaml: _yaml_documents[];

def locate(paths): paths | _place;
def changes(other): _changes(other)[];
def shape(values): reduce values as $value (null; _shape_add($value)) | _shape_rows[];
def median: percentile(50);
