//! Saves and restores the state of a trajectory with one list of its fields.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Bytes being written or read. A part names each field that changes during a run, always in the same order.
pub enum Tape<'a> {
    Saving(Vec<u8>),
    Restoring(&'a [u8]),
    /// The bytes did not fit, and the state is of no use.
    Torn,
}

impl Tape<'_> {
    pub(crate) fn field<T: Serialize + DeserializeOwned>(&mut self, field: &mut T) {
        *self = match std::mem::replace(self, Self::Torn) {
            Self::Saving(bytes) => postcard::to_extend(field, bytes).map_or(Self::Torn, Self::Saving),
            Self::Restoring(bytes) => postcard::take_from_bytes(bytes).map_or(Self::Torn, |(value, rest)| {
                *field = value;
                Self::Restoring(rest)
            }),
            Self::Torn => Self::Torn,
        };
    }

    /// The length of a list whose items follow, each of at least one byte.
    pub(crate) fn length(&mut self, mut length: usize) -> usize {
        self.field(&mut length);
        if matches!(self, Self::Restoring(rest) if length > rest.len()) {
            *self = Self::Torn;
        }
        if matches!(self, Self::Torn) { 0 } else { length }
    }

    pub(crate) fn save(persist: impl FnOnce(&mut Tape<'_>)) -> Vec<u8> {
        let mut tape = Tape::Saving(Vec::new());
        persist(&mut tape);
        match tape {
            Tape::Saving(bytes) => bytes,
            _ => Vec::new(),
        }
    }

    /// Whether the bytes fitted exactly.
    pub(crate) fn restore(saved: &[u8], persist: impl FnOnce(&mut Tape<'_>)) -> bool {
        let mut tape = Tape::Restoring(saved);
        persist(&mut tape);
        matches!(tape, Tape::Restoring([]))
    }
}
