//! The event engine: the generic parts that generated code is assembled from.
