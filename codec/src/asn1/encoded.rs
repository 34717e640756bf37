//! The owned form of a value.

use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;

use super::wire::Wire;
use super::{Codec, Error, Octets};

/// A legal value of type `T`, owned as its encoding, since the types themselves only borrow.
///
/// Write `T` with the lifetime `'static`. Two are equal if their octets are. It is also what
/// `serde` deserializes and `arbitrary` generates.
///
/// ```
/// # #[cfg(feature = "lpp")] {
/// use sostrace_codec::{asn1::Encoded, lpp::LppMessage};
///
/// let kept = Encoded::<LppMessage>::from_bytes([0x48, 0x38])?;
/// assert_eq!(kept.get().sequence_number, Some(7));
///
/// let next = kept.with(|message| message.sequence_number = Some(8))?;
/// assert_eq!(next.as_bytes(), [0x48, 0x40]);
/// assert_eq!(Encoded::new(&next.get())?, next);
/// # }
/// # Ok::<(), sostrace_codec::asn1::Error>(())
/// ```
pub struct Encoded<T> {
    bytes: Vec<u8>,
    of: PhantomData<fn() -> T>,
}

impl<T> Encoded<T> {
    /// Encodes `value`. Fails as [`Codec::encode`] does.
    pub fn new<'v, V>(value: &V) -> Result<Self, Error>
    where
        V: Wire<'v, Borrowing<'static> = T>,
        T: Codec<'static>,
    {
        Self::from_bytes(value.to_vec()?)
    }

    /// The encoding.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The encoding, owned.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}

impl<'a, T: Codec<'a>> Encoded<T> {
    /// Checks an encoding and keeps it as it is. Fails as [`Codec::decode`] does.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        let bytes = bytes.into();
        T::Borrowing::decode(&bytes)?;
        Ok(Self { bytes, of: PhantomData })
    }

    /// The value, which borrows from this one. Each call decodes it, without allocating.
    pub fn get(&self) -> T::Borrowing<'_> {
        Codec::decode(&self.bytes).expect("it decoded when it was made")
    }

    /// A copy with the changes that `change` makes. Fails if the result is no legal value.
    pub fn with<'e>(&'e self, change: impl FnOnce(&mut T::Borrowing<'e>)) -> Result<Self, Error> {
        Self::from_bytes(self.get().with(change).to_vec()?)
    }
}

impl<T> AsRef<[u8]> for Encoded<T> {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl<T> Clone for Encoded<T> {
    fn clone(&self) -> Self {
        Self { bytes: self.bytes.clone(), of: PhantomData }
    }
}

impl<T> PartialEq for Encoded<T> {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl<T> Eq for Encoded<T> {}

impl<T> Hash for Encoded<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bytes.hash(state);
    }
}

impl<T> fmt::Debug for Encoded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Octets::new(&self.bytes).fmt(f)
    }
}
