//! Strings, numbers and lists as the elements of lists and the values of protocol IEs.
//!
//! The generator pairs each Rust type with the matching kind of descriptor.

use super::{Per, Reader, Writer};
use crate::asn1::schema::{Kind, Member};
use crate::asn1::wire::Element;
use crate::asn1::{Bits, List, Octets, Text};

fn read_number(r: &mut Reader<'_>, member: &Member) -> i64 {
    match member.kind {
        Kind::Integer(range, _) => r.integer(range),
        Kind::Bits(size) => r.fixed_bits(size.max) as i64,
        _ => 0,
    }
}

fn write_number(w: &mut Writer<'_>, value: i64, member: &Member) {
    match member.kind {
        Kind::Integer(range, _) => w.integer(value, range),
        Kind::Bits(size) => w.fixed_bits(value as u64, size.max),
        _ => {}
    }
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl<'a> Element<'a> for $number {
            type Rules = Per;

            fn read_as(r: &mut Reader<'a>, member: &'static Member) -> Self {
                read_number(r, member) as Self
            }

            fn write_as(&self, w: &mut Writer<'_>, member: &'static Member) {
                write_number(w, *self as i64, member);
            }
        }
    )*};
}

numbers!(u8 u16 u32 u64 i8 i16 i32 i64);

impl<'a> Element<'a> for bool {
    type Rules = Per;

    fn read_as(r: &mut Reader<'a>, _: &'static Member) -> Self {
        r.boolean()
    }

    fn write_as(&self, w: &mut Writer<'_>, _: &'static Member) {
        w.boolean(*self);
    }
}

impl<'a, const N: usize> Element<'a> for [u8; N]
where
    Self: Default,
{
    type Rules = Per;

    fn read_as(r: &mut Reader<'a>, _: &'static Member) -> Self {
        r.array()
    }

    fn write_as(&self, w: &mut Writer<'_>, _: &'static Member) {
        w.array(self);
    }
}

macro_rules! string {
    ($string:ident, $method:ident, $($constraint:ident),*) => {
        impl<'a> Element<'a> for $string<'a> {
            type Rules = Per;

            fn read_as(r: &mut Reader<'a>, member: &'static Member) -> Self {
                match member.kind {
                    Kind::$string($($constraint),*) => r.$method($($constraint),*),
                    _ => Self::default(),
                }
            }

            fn write_as(&self, w: &mut Writer<'_>, member: &'static Member) {
                if let Kind::$string($($constraint),*) = member.kind {
                    w.$method(self, $($constraint),*);
                }
            }
        }
    };
}

string!(Octets, octets, size);
string!(Bits, bit_string, size);
string!(Text, text, size, alphabet);

impl<'a, T: Element<'a, Rules = Per>> Element<'a> for List<'a, T> {
    type Rules = Per;

    fn read_as(r: &mut Reader<'a>, member: &'static Member) -> Self {
        r.list(member)
    }

    fn write_as(&self, w: &mut Writer<'_>, member: &'static Member) {
        w.list(self, member);
    }
}
