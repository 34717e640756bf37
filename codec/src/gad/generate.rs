//! Legal positions and velocities from unstructured input.

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use super::layout::MAX_VERTICES;
use super::{Field, Kind, Octets, Position, Velocity};

impl<'a> Arbitrary<'a> for Kind {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        input.choose(&Self::ALL).copied()
    }
}

impl<'a> Arbitrary<'a> for Octets {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let (kind, points) = (input.arbitrary()?, input.int_in_range(3..=MAX_VERTICES)?);
        let shape = Self::build(kind, points, |slot| {
            let is_percent = matches!(slot.field, Field::Confidence | Field::VerticalConfidence);
            Ok(input
                .int_in_range(slot.least..=if is_percent { 100 } else { slot.most })
                .unwrap_or(0))
        });
        shape.map_err(|_| Error::IncorrectFormat)
    }
}

impl<'a> Arbitrary<'a> for Position {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Octets::arbitrary(input).map(Self::from)
    }
}

impl<'a> Arbitrary<'a> for Velocity {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut velocity = Self::new(input.int_in_range(0..=359)?, input.arbitrary()?)
            .map_err(|_| Error::IncorrectFormat)?;
        velocity.vertical = input.arbitrary()?;
        if input.arbitrary()? {
            velocity = velocity.with_uncertainty(input.arbitrary()?);
            if velocity.vertical.is_some() {
                velocity = velocity.with_vertical_uncertainty(input.arbitrary()?);
            }
        }
        Ok(velocity)
    }
}
