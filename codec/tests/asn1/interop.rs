//! bitvec and asn1-rs: their types in our API, and asn1-rs as an independent reader of our BER.

use std::collections::BTreeMap;

use proptest::prelude::*;
use sostrace_codec::asn1::asn1_rs::{self, Any, FromBer, oid};
use sostrace_codec::asn1::bitvec::prelude::*;
use sostrace_codec::asn1::{self, Bits, ObjectIdentifier, Offset, Scratch};
use sostrace_codec::gad::Kind;
use sostrace_codec::identity::{Ecgi, Ncgi};

use super::properties::{entropy, random, runner};
use super::*;

/// The primitive elements that asn1-rs finds in `rest`, by their offsets in `whole`.
fn primitives<'a>(whole: &[u8], mut rest: &'a [u8], found: &mut BTreeMap<usize, Any<'a>>) {
    while !rest.is_empty() {
        let offset = rest.as_ptr().addr() - whole.as_ptr().addr();
        let (after, element) = Any::from_ber(rest).unwrap();
        if element.header.is_constructed() {
            primitives(whole, element.data, found);
        } else {
            found.insert(offset, element);
        }
        rest = after;
    }
}

fn assert_same(ours: asn1::Value<'_>, theirs: &Any<'_>) {
    // Implicit tags hide the type, so the contents are read under the universal one.
    let as_type = |tag| Any::from_tag_and_data(tag, theirs.data);
    match ours {
        asn1::Value::Integer(number) | asn1::Value::Enumerated(number) => {
            assert_eq!(as_type(asn1_rs::Tag::Integer).i64(), Ok(number));
        }
        asn1::Value::Octets(octets) => assert_eq!(octets.to_cow(), theirs.data),
        asn1::Value::Bits(bits) => {
            let theirs = as_type(asn1_rs::Tag::BitString).bitstring().unwrap();
            let len = theirs.data.len() * 8 - usize::from(theirs.unused_bits);
            assert_eq!(*bits.to_cow(), theirs.data.view_bits::<Msb0>()[..len]);
        }
        asn1::Value::ObjectIdentifier(id) => {
            assert_eq!(as_type(asn1_rs::Tag::Oid).oid().unwrap().to_id_string(), id.to_string());
        }
        asn1::Value::Null => assert!(theirs.data.is_empty()),
        asn1::Value::Opaque(encoding) => {
            assert_eq!(Any::from_ber(&encoding.to_cow()).unwrap().1, *theirs)
        }
        other => panic!("{other:?} is not primitive"),
    }
}

#[test]
fn asn1_rs_reads_the_same_values_from_our_ber() {
    for of in [map::TYPES, tcap::TYPES].concat() {
        let property = |entropy: Vec<u8>| {
            let bytes = random(of, &entropy);
            let mut theirs = BTreeMap::new();
            primitives(&bytes, &bytes, &mut theirs);
            let traced = of.trace(&bytes, &mut |field| match (field.value, field.offset) {
                (asn1::Value::Sequence | asn1::Value::Choice | asn1::Value::List, _) => {}
                (value, Offset::Octet(at)) => assert_same(value, &theirs.remove(&at).unwrap()),
                (_, Offset::Bit(_)) => panic!("BER counts octets"),
            });
            prop_assert!(traced.is_ok() && theirs.is_empty(), "{theirs:?}");
            Ok(())
        };
        runner(12).run(&entropy(1024), property).unwrap();
    }
}

#[test]
fn a_private_extension_goes_to_and_from_asn1_rs() {
    let (id, mut room) = (oid!(1.3.6.1.4.1.32473.1), [0; 16]);
    let floors = vec![3_u32, 300];
    let extension = map::PrivateExtension::with_value(&id, &floors, &mut Scratch::new(&mut room));
    let list = [extension.unwrap()];
    let container = map::ExtensionContainer::new()
        .with(|own| own.private_extension_list = Some((&list).into()));
    let bytes = container.to_vec().unwrap();
    assert_eq!(bytes, octets("3018 a016 3014 0609 2b0601040181fd5901 3007 020103 0202012c"));

    let read = map::ExtensionContainer::decode(&bytes).unwrap().private_extension(&id).unwrap();
    assert_eq!(Vec::<u32>::try_from(read.value().unwrap().unwrap()), Ok(floors.clone()));
    assert_eq!((read.ext_id.into(), ObjectIdentifier::from(&id)), (id.clone(), read.ext_id));

    let cut = read.with(|own| own.ext_type = Some(&[0x30, 0x07, 0x02]));
    assert_eq!(cut.value().unwrap_err().kind(), asn1::ErrorKind::Truncated);
    let no_room = Scratch::new(&mut [0; 8]).encode_der(&floors).unwrap_err();
    assert_eq!(no_room.expected(), "room in the Scratch for 9 octets");
}

#[test]
fn any_bit_slice_is_written_and_read_back() {
    let property = |(octets, start, len): ([u8; 3], usize, usize)| {
        let bits = &octets.view_bits::<Msb0>()[start..start + len];
        let bytes = lpp::GnssIdBitmap::new(bits.into()).to_vec().unwrap();
        // The extension bit and four bits of length come first.
        prop_assert_eq!(&bytes.view_bits::<Msb0>()[5..5 + len], bits);
        let read = lpp::GnssIdBitmap::decode(&bytes).unwrap().gnss_ids;
        prop_assert_eq!(read.as_bitslice(), Some(bits));
        prop_assert_eq!(Bits::from(bits).to_u64(), Some(bits.load_be()));
        Ok(())
    };
    runner(200).run(&(any::<[u8; 3]>(), 0..8_usize, 1..=16_usize), property).unwrap();
    assert_eq!(size_of::<Option<Bits>>(), size_of::<Option<asn1::Octets>>());
}

#[test]
fn cell_identities_and_bitmaps_are_bit_slices() {
    let cell: Ecgi = "001-01-0019B01".parse().unwrap();
    assert_eq!((cell.enb_id(20), cell.enb_id(29), cell.enb_id(0)), (Some(0x19B), None, None));
    assert_eq!(Ecgi::from_bits(cell.plmn(), &cell.to_bits()), Ok(cell));
    assert!(Ncgi::from_bits(cell.plmn(), &cell.to_bits()).is_err());
    assert_eq!("001-01-80066C000".parse::<Ncgi>().unwrap().gnb_id(24), Some(0x80066C));

    let shapes = bits![u8, Msb0; 0, 1, 0, 0, 0, 0, 1, 1];
    let request = map::ProvideSubscriberLocationArg::default()
        .with(|own| own.supported_gad_shapes = Some(shapes.into()));
    assert_eq!(request.supported_shapes(), Some(vec![Kind::Circle, Kind::Arc]));
}
