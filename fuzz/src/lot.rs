//! Which inputs get the checks that cost far more than the code under test.

/// A number that an input draws. The same input draws the same, so a failure can be repeated.
///
/// It depends on every octet. Were it one octet of the input, the corpus would fill with inputs
/// that take the slow checks, since these reach more code.
#[derive(Clone, Copy)]
pub struct Lot(u32);

impl Lot {
    pub fn of(input: &[u8]) -> Self {
        let mix = |sum: u64, word: u64| (sum.rotate_left(29) ^ word).wrapping_mul(GOLDEN_RATIO);
        let (words, rest) = input.as_chunks();
        let sum = words.iter().fold(1, |sum, word| mix(sum, u64::from_le_bytes(*word)));
        let sum = rest.iter().fold(sum, |sum, octet| mix(sum, u64::from(*octet)));
        Self((mix(sum, 0) >> 32) as u32)
    }

    /// True for one input in `count`. An input that is one in 16 is also one in 4.
    pub fn is_one_in(self, count: u32) -> bool {
        self.0 <= u32::MAX / count
    }

    /// Whether the input is also dissected, listed, reported or taken through JER.
    pub fn is_shown(self) -> bool {
        self.is_one_in(32)
    }

    /// Any number, whatever the answers above.
    pub fn number(self) -> u16 {
        self.0 as u16
    }
}

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_to_any_octet_draws_anew() {
        for place in 0..21 {
            let is_drawn = |octet: &u8| {
                let mut input = [0; 21];
                input[place] = *octet;
                Lot::of(&input).is_one_in(4)
            };
            let drawn = (0..=255).filter(is_drawn).count();
            assert!((32..=96).contains(&drawn), "{drawn} at {place}");
        }
    }
}
