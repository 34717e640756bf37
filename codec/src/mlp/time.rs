//! The forms of `time` and `utc_off` (MLP 3.5 5.3.133, 5.3.120.1).

use super::Time;
use crate::xml::{Element, Faults};

pub(super) fn read<'a>(element: Element<'_, 'a>, faults: &mut Faults) -> Time<'a> {
    let time = Time { local: element.text(), utc_offset: element.attribute("utc_off") };
    if !is_date_and_time(&time.local) {
        faults.deviations.push(element.invalid("a time as yyyyMMddhhmmss", &time.local));
    }
    if let Some(offset) = time.utc_offset.as_deref().filter(|offset| !is_offset(offset)) {
        faults.deviations.push(element.invalid("utc_off from -1400 to +1400", offset));
    }
    time
}

/// The numbers of a text of exactly `N` pairs of digits.
fn pairs<const N: usize>(text: &str) -> Option<[u32; N]> {
    let (pairs, []) = text.as_bytes().as_chunks::<2>() else { return None };
    let pairs = <[[u8; 2]; N]>::try_from(pairs).ok()?;
    let number = |[tens, units]: [u8; 2]| u32::from((tens - b'0') * 10 + (units - b'0'));
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| pairs.map(number))
}

fn is_date_and_time(text: &str) -> bool {
    let Some([century, year, month @ 1..=12, day, 0..24, 0..60, 0..=60]) = pairs(text) else {
        return false;
    };
    let is_leap_year = if year == 0 { century % 4 == 0 } else { year % 4 == 0 };
    let days = match month {
        2 => 28 + u32::from(is_leap_year),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    (1..=days).contains(&day)
}

fn is_offset(text: &str) -> bool {
    matches!(pairs(text.strip_prefix(['+', '-']).unwrap_or(text)), Some([0..14, 0..60] | [14, 0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_follow_the_calendar() {
        for time in ["20010630142810", "20240229235960", "20000229000000"] {
            assert!(is_date_and_time(time), "{time}");
        }
        for time in ["yesterday", "", "2026010110000", "21000229000000", "20260431000000"] {
            assert!(!is_date_and_time(time), "{time}");
        }
        assert!(["+0200", "0000", "-1400", "+0545"].into_iter().all(is_offset));
        assert!(!["+9999", "+1401", "+02:00", "2", "+0260"].into_iter().any(is_offset));
    }
}
