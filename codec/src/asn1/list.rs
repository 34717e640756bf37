//! Values that are checked once and decoded when asked for.

use alloc::vec::Vec;
use core::fmt;

use super::schema::Member;
use super::span::Span;
use super::wire::{Element, Rules, Wire};

/// A SEQUENCE OF. Build one with `into()` from a slice or an array.
///
/// A decoded list was checked with its message, so iterating over it cannot fail.
#[derive(Clone, Copy)]
pub struct List<'a, T>(pub(super) Items<'a, T>);

#[derive(Clone, Copy)]
pub(super) enum Items<'a, T> {
    Built(&'a [T]),
    Encoded(Span<'a>, &'static Member),
}

impl<'a, T> List<'a, T> {
    /// These elements.
    pub const fn new(elements: &'a [T]) -> Self {
        Self(Items::Built(elements))
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        match &self.0 {
            Items::Built(elements) => elements.len(),
            Items::Encoded(span, _) => span.len as usize,
        }
    }

    /// Whether it has no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<'a, T: Element<'a>> List<'a, T> {
    /// Each element in turn, by value.
    #[inline]
    pub fn iter(&self) -> ListIter<'a, T> {
        ListIter(match self.0 {
            Items::Built(elements) => Remaining::Built(elements.iter()),
            Items::Encoded(span, element) => {
                Remaining::Encoded { reader: T::Rules::resume(span), left: span.len, element }
            }
        })
    }

    /// Visits each element with its index, without copying those of a built list.
    #[inline]
    pub(super) fn visit(&self, mut visit: impl FnMut(u16, &T)) {
        let mut iter = self.iter();
        for index in 0..self.len() {
            let decoded;
            let element = match self.0 {
                Items::Built(elements) => elements.get(index),
                Items::Encoded(..) => {
                    decoded = iter.next();
                    decoded.as_ref()
                }
            };
            if let Some(element) = element {
                visit(index as u16, element);
            }
        }
    }
}

impl<T> Default for List<'_, T> {
    fn default() -> Self {
        Self::new(&[])
    }
}

impl<'a, T> From<&'a [T]> for List<'a, T> {
    fn from(elements: &'a [T]) -> Self {
        Self::new(elements)
    }
}

impl<'a, T, const N: usize> From<&'a [T; N]> for List<'a, T> {
    fn from(elements: &'a [T; N]) -> Self {
        Self::new(elements)
    }
}

impl<'a, T> From<&'a Vec<T>> for List<'a, T> {
    fn from(elements: &'a Vec<T>) -> Self {
        Self::new(elements)
    }
}

impl<'a, T: Element<'a>> IntoIterator for List<'a, T> {
    type Item = T;
    type IntoIter = ListIter<'a, T>;

    fn into_iter(self) -> ListIter<'a, T> {
        self.iter()
    }
}

impl<'a, T: Element<'a>> IntoIterator for &List<'a, T> {
    type Item = T;
    type IntoIter = ListIter<'a, T>;

    fn into_iter(self) -> ListIter<'a, T> {
        self.iter()
    }
}

impl<'a, T: Element<'a> + PartialEq> PartialEq for List<'a, T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<'a, T: Element<'a> + Eq> Eq for List<'a, T> {}

impl<'a, T: Element<'a> + fmt::Debug> fmt::Debug for List<'a, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// The iterator of a [`List`].
#[derive(Clone)]
pub struct ListIter<'a, T: Element<'a>>(Remaining<'a, T>);

#[derive(Clone)]
enum Remaining<'a, T: Element<'a>> {
    Built(core::slice::Iter<'a, T>),
    Encoded { reader: <T::Rules as Rules>::Reader<'a>, left: u32, element: &'static Member },
}

impl<'a, T: Element<'a>> Iterator for ListIter<'a, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        match &mut self.0 {
            Remaining::Built(elements) => elements.next().copied(),
            Remaining::Encoded { reader, left, element } => {
                *left = left.checked_sub(1)?;
                Some(T::read_as(reader, element))
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = match &self.0 {
            Remaining::Built(elements) => elements.len(),
            Remaining::Encoded { left, .. } => *left as usize,
        };
        (len, Some(len))
    }
}

impl<'a, T: Element<'a>> ExactSizeIterator for ListIter<'a, T> {}

impl<'a, T: Element<'a>> fmt::Debug for ListIter<'a, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ListIter").field("left", &self.len()).finish()
    }
}

/// A large member that is held by reference, to keep its message small. Build one with `into()`.
///
/// It was checked with its message, so [`get`](Self::get) cannot fail.
#[derive(Clone, Copy)]
pub struct Lazy<'a, T>(pub(super) Held<'a, T>);

#[derive(Clone, Copy)]
pub(super) enum Held<'a, T> {
    Built(&'a T),
    Encoded(Span<'a>),
}

impl<'a, T: Wire<'a>> Lazy<'a, T> {
    /// The value.
    pub fn get(&self) -> T {
        match self.0 {
            Held::Built(value) => *value,
            Held::Encoded(span) => T::read(&mut T::Rules::resume(span)),
        }
    }
}

impl<'a, T> From<&'a T> for Lazy<'a, T> {
    fn from(value: &'a T) -> Self {
        Self(Held::Built(value))
    }
}

impl<'a, T: Wire<'a> + PartialEq> PartialEq for Lazy<'a, T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<'a, T: Wire<'a> + Eq> Eq for Lazy<'a, T> {}

impl<'a, T: Wire<'a> + fmt::Debug> fmt::Debug for Lazy<'a, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
