//! A job, with only the fields that its model needs.

use serde::de::{DeserializeOwned, Error, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::marker::PhantomData;

/// A moment, in two parts so that it keeps its digits when the clock is set back.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Stamp {
    pub(super) origin: f64,
    pub(super) local: f64,
}

/// The tokens of one pool that a job has asked for.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Held {
    pub(super) tokens: u32,
    /// The class that asked. `None` before the request and after the release.
    pub(super) class: Option<u16>,
    pub(super) granted: bool,
}

/// The server that a job keeps until the next station takes it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Seat {
    pub(super) node: u32,
    pub(super) visit: u32,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Times {
    pub(super) id: u64,
    pub(super) born: Stamp,
    pub(super) arrived: Stamp,
    /// The service received since `born`.
    pub(super) served: f64,
}

/// The origin of a copy of a closed job, which is no part of the `system`.
pub(super) const OUTSIDE: usize = u16::MAX as usize;

/// Each parameter but the counts of pools and attributes is 1 or 0, for a field that is there or not. With all 0 a
/// job has no size, and a queue of them is a counter.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Record<
    const CLASS: usize,
    const ORIGIN: usize,
    const PARENT: usize,
    const SEAT: usize,
    const POOLS: usize,
    const ATTRIBUTES: usize,
    const TIMED: usize,
> {
    class: Array<u16, CLASS>,
    origin: Array<u16, ORIGIN>,
    parent: Array<Option<u32>, PARENT>,
    seat: Array<Option<Seat>, SEAT>,
    held: Array<Held, POOLS>,
    attributes: Array<f64, ATTRIBUTES>,
    times: Array<Times, TIMED>,
    pool_times: Array<Array<[Stamp; 2], POOLS>, TIMED>,
}

/// Access to the fields of a [`Record`]. A missing field reads as its default and ignores writes.
pub trait Job: Copy + Default + Send + Serialize + DeserializeOwned + 'static {
    const ONE_CLASS: bool;
    const TIMED: bool;
    /// Nothing but its class bears on what will happen to it.
    const BARE: bool;
    /// One job is as good as another.
    const ANONYMOUS: bool = size_of::<Self>() == 0;

    fn class(&self) -> usize;
    fn set_class(&mut self, class: usize);
    /// The class that it began in.
    fn origin(&self) -> usize;
    fn set_origin(&mut self, class: usize);
    /// For a branch, the record of the job that waits for it.
    fn parent(&self) -> Option<u32>;
    fn set_parent(&mut self, parent: Option<u32>);
    fn seat(&self) -> Option<Seat>;
    fn set_seat(&mut self, seat: Option<Seat>);
    fn held(&self) -> &[Held];
    fn held_mut(&mut self) -> &mut [Held];
    fn attributes(&self) -> &[f64];
    fn attributes_mut(&mut self) -> &mut [f64];
    fn times(&mut self) -> Option<&mut Times>;
    /// When it asked for a pool's tokens, and when it got them.
    fn pool_times(&mut self, pool: usize) -> Option<&mut [Stamp; 2]>;
}

impl<const C: usize, const O: usize, const P: usize, const S: usize, const N: usize, const A: usize, const T: usize> Job
    for Record<C, O, P, S, N, A, T>
{
    const ONE_CLASS: bool = C == 0;
    const TIMED: bool = T == 1;
    const BARE: bool = O + P + S + N + A == 0;

    #[inline(always)]
    fn class(&self) -> usize {
        if C == 0 { 0 } else { self.class.0[0].into() }
    }

    #[inline(always)]
    fn set_class(&mut self, class: usize) {
        self.class.0 = [class as u16; C];
    }

    #[inline(always)]
    fn origin(&self) -> usize {
        if O == 0 { self.class() } else { self.origin.0[0].into() }
    }

    #[inline(always)]
    fn set_origin(&mut self, class: usize) {
        self.origin.0 = [class as u16; O];
    }

    #[inline(always)]
    fn parent(&self) -> Option<u32> {
        if P == 0 { None } else { self.parent.0[0] }
    }

    #[inline(always)]
    fn set_parent(&mut self, parent: Option<u32>) {
        self.parent.0 = [parent; P];
    }

    #[inline(always)]
    fn seat(&self) -> Option<Seat> {
        if S == 0 { None } else { self.seat.0[0] }
    }

    #[inline(always)]
    fn set_seat(&mut self, seat: Option<Seat>) {
        self.seat.0 = [seat; S];
    }

    #[inline(always)]
    fn held(&self) -> &[Held] {
        &self.held.0
    }

    #[inline(always)]
    fn held_mut(&mut self) -> &mut [Held] {
        &mut self.held.0
    }

    #[inline(always)]
    fn attributes(&self) -> &[f64] {
        &self.attributes.0
    }

    #[inline(always)]
    fn attributes_mut(&mut self) -> &mut [f64] {
        &mut self.attributes.0
    }

    #[inline(always)]
    fn times(&mut self) -> Option<&mut Times> {
        if T == 0 { None } else { Some(&mut self.times.0[0]) }
    }

    #[inline(always)]
    fn pool_times(&mut self, pool: usize) -> Option<&mut [Stamp; 2]> {
        if T == 0 { None } else { Some(&mut self.pool_times.0[0].0[pool]) }
    }
}

/// An array of any length with `Default` and serde, which the standard one has only for some lengths.
#[derive(Clone, Copy, Debug)]
struct Array<T, const N: usize>([T; N]);

impl<T: Copy + Default, const N: usize> Default for Array<T, N> {
    #[inline(always)]
    fn default() -> Self {
        Self([T::default(); N])
    }
}

impl<T: Serialize, const N: usize> Serialize for Array<T, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(N)?;
        self.0.iter().try_for_each(|item| tuple.serialize_element(item))?;
        tuple.end()
    }
}

impl<'de, T: Copy + Default + Deserialize<'de>, const N: usize> Deserialize<'de> for Array<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Items<T, const N: usize>(PhantomData<T>);

        impl<'de, T: Copy + Default + Deserialize<'de>, const N: usize> Visitor<'de> for Items<T, N> {
            type Value = Array<T, N>;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("the fields of a job")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
                let mut array = Array::default();
                for item in &mut array.0 {
                    *item = items.next_element()?.ok_or_else(|| A::Error::missing_field("item"))?;
                }
                Ok(array)
            }
        }

        if N == 0 { Ok(Self::default()) } else { deserializer.deserialize_tuple(N, Items(PhantomData)) }
    }
}
