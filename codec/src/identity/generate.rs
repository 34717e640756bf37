//! Legal identities from unstructured input.

use std::ops::RangeInclusive;
use std::str::FromStr;

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use super::{Cgi, E164, Ecgi, Imei, Imsi, Ncgi, Plmn, Sai};

fn of_digits<T: FromStr>(
    input: &mut Unstructured<'_>,
    lengths: RangeInclusive<usize>,
) -> Result<T> {
    let digits =
        (0..input.int_in_range(lengths)?).map(|_| input.int_in_range(b'0'..=b'9').map(char::from));
    digits.collect::<Result<String>>()?.parse().map_err(|_| Error::IncorrectFormat)
}

macro_rules! generate {
    ($input:ident; $($name:ident => $value:expr,)*) => {$(
        impl<'a> Arbitrary<'a> for $name {
            fn arbitrary($input: &mut Unstructured<'a>) -> Result<Self> {
                $value
            }
        }
    )*};
}

generate! {
    input;
    Imsi => of_digits(input, 6..=15),
    Imei => of_digits(input, 14..=14),
    E164 => of_digits(input, 1..=15),
    Plmn => of_digits(input, 5..=6),
    Sai => Ok(Self::new(input.arbitrary()?, input.arbitrary()?, input.arbitrary()?)),
    Cgi => Ok(Self::new(input.arbitrary()?, input.arbitrary()?, input.arbitrary()?)),
    Ecgi => Self::new(input.arbitrary()?, u32::arbitrary(input)? >> 4).map_err(|_| Error::IncorrectFormat),
    Ncgi => Self::new(input.arbitrary()?, u64::arbitrary(input)? >> 28).map_err(|_| Error::IncorrectFormat),
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seeded::for_any_input;

    #[test]
    fn every_identity_comes_back_from_its_text_and_its_octets() {
        macro_rules! round_trip {
            ($($name:ident $write:ident $read:ident,)*) => {$(
                for_any_input(|input| {
                    let identity = $name::arbitrary(input)?;
                    assert_eq!(identity.to_string().parse(), Ok(identity));
                    assert_eq!($name::$read(&identity.$write()), Ok(identity));
                    #[cfg(feature = "serde")]
                    assert_eq!(serde_json::from_value::<$name>(serde_json::json!(identity)).unwrap(), identity);
                    Ok(())
                });
            )*};
        }
        round_trip! {
            Imsi to_tbcd from_tbcd,
            Imei to_tbcd from_tbcd,
            E164 to_address_string from_address_string,
            Plmn to_octets from_octets,
            Plmn to_tbcd from_tbcd,
            Sai to_octets from_octets,
            Cgi to_octets from_octets,
            Ecgi to_octets from_octets,
            Ncgi to_octets from_octets,
        }
    }
}
