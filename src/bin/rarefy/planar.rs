//! Reads the lists in a checkpoint's attachment. Those of version 1 lack the entry for z, which is the last but one.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};

struct Widened<const N: usize>([f64; N]);

impl<'de, const N: usize> Visitor<'de> for Widened<N> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} or {N} numbers", N - 1)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        for k in 0..N {
            match list.next_element()? {
                Some(number) => self.0[k] = number,
                None if k == N - 1 => self.0.swap(N - 2, N - 1),
                None => return Err(A::Error::invalid_length(k, &self)),
            }
        }
        Ok(self)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Widened<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self([0.0; N]))
    }
}

pub fn list<'de, D: Deserializer<'de>, const N: usize>(deserializer: D) -> Result<[f64; N], D::Error> {
    Widened::deserialize(deserializer).map(|list| list.0)
}

pub fn lists<'de, D: Deserializer<'de>, const N: usize>(deserializer: D) -> Result<Vec<[f64; N]>, D::Error> {
    Ok(Vec::<Widened<N>>::deserialize(deserializer)?.into_iter().map(|list| list.0).collect())
}
