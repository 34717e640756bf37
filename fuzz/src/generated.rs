//! Structure-aware round trips: the input steers a generator, and what that makes must be legal.

use arbitrary::{Result, Unstructured};
use sostrace_codec::gad::{Octets, Velocity};
use sostrace_codec::generate::{Family, Generator};
use sostrace_codec::sip::{LegalMessage, Message};
use sostrace_codec::{held, mlp, pidf};

use crate::decoders::asn1::MESSAGES;
use crate::decoders::{sip, values, xml};
use crate::lot::Lot;
use crate::output::show_as;

/// Makes one message and checks it.
pub fn check(input: &[u8]) {
    _ = generate(&mut Unstructured::new(input));
}

fn generate(input: &mut Unstructured<'_>) -> Result<()> {
    macro_rules! document {
        ($document:ty, $check:path) => {{
            let text = input.arbitrary::<$document>()?.to_string();
            <$document>::parse(text.as_bytes()).expect("what is generated parses");
            $check(text.as_bytes());
        }};
    }
    match input.int_in_range(0..=15)? {
        0 | 1 => {
            let legal: LegalMessage = input.arbitrary()?;
            assert_eq!(Message::parse(legal.as_bytes()).unwrap().defects(), []);
            sip::check(legal.as_bytes());
        }
        2 => document!(mlp::Message, xml::mlp),
        3 => document!(held::Message, xml::held),
        4 => document!(pidf::Presence, xml::pidf),
        5 => values::shape(&input.arbitrary::<Octets>()?),
        6 => values::velocity(input.arbitrary::<Velocity>()?.to_octets(&mut [0; 7])),
        7 | 8 => for_a_node(input)?,
        _ => asn1(input)?,
    }
    Ok(())
}

fn for_a_node(input: &mut Unstructured<'_>) -> Result<()> {
    let family = *input.choose(&[Family::Map, Family::Lpp, Family::Sip])?;
    let (generator, index) = (Generator::new(family, input.arbitrary()?), input.arbitrary()?);
    let (legal, mutant) = (generator.message(index), generator.mutant(index));
    assert!(family.is_legal(&legal.bytes));
    assert_ne!(mutant.bytes, legal.bytes);
    Ok(())
}

fn asn1(input: &mut Unstructured<'_>) -> Result<()> {
    let message = input.choose(MESSAGES)?;
    let of = (message.of)();
    let value = of.arbitrary(input)?;
    let bytes = of.encode_from_jer(&value).expect("what is generated encodes");
    assert_eq!((message.recode)(&bytes), bytes);
    if Lot::of(&bytes).is_one_in(4) {
        assert_eq!(of.decode_to_jer(&bytes), Ok(value));
    }
    show_as(of, &bytes);
    Ok(())
}
