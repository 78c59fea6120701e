//! Turns a model into a program: arguments in, report out.
