//! The lane engine: copies of a Markov chain, stepped side by side in vector lanes.
