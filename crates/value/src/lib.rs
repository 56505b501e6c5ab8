//! Values, operators, paths, and JSON reading and writing. Internal to forq.
