//! Which tap a file's frames are from.

use foldhash::HashMap;

use crate::Timestamp;
use crate::capture::limits;

/// The number of a tap. `first_file` is the index of the file, or of the one that it continues.
#[inline]
pub(super) fn number(first_file: u32, interface: u32) -> u32 {
    first_file.wrapping_mul(limits::INTERFACES as u32).wrapping_add(interface)
}

/// Rotated files are one tap: their names differ only in a counter or a time, and each starts after
/// another's end.
#[derive(Default)]
pub(super) struct Rotations {
    /// By what their names share, the series whose last file has ended.
    ended: HashMap<String, Vec<Series>>,
}

struct Series {
    first_file: u32,
    last_name: String,
    end: Timestamp,
}

impl Rotations {
    pub fn end(&mut self, name: &str, first_file: u32, end: Timestamp) {
        let series = Series { first_file, last_name: name.into(), end };
        self.ended.entry(stem(name)).or_default().push(series);
    }

    /// The first file of the series that a file with this start continues.
    pub fn continued_by(&mut self, name: &str, start: Timestamp) -> Option<u32> {
        let ended = self.ended.get_mut(&stem(name))?;
        let shared = |other: &str| {
            name.bytes().zip(other.bytes()).take_while(|(one, other)| one == other).count()
        };
        let before = ended.iter().enumerate().filter(|(_, own)| own.end <= start);
        let (most_alike, _) = before.max_by_key(|(_, own)| shared(&own.last_name))?;
        Some(ended.remove(most_alike).first_file)
    }
}

/// A name without its counter or time. The number in a word such as `eth0` names the tap, unless no
/// other number follows it.
fn stem(name: &str) -> String {
    let runs = Vec::from_iter(
        name.as_bytes().chunk_by(|one, other| one.is_ascii_digit() == other.is_ascii_digit()),
    );
    let is_number = |run: &[u8]| run[0].is_ascii_digit();
    let last_number = runs.iter().rposition(|run| is_number(run));
    // One letter alone is the T of a time stamp.
    let ends_word = |index: usize| {
        index > 0
            && runs[index - 1]
                .last_chunk()
                .is_some_and(|end: &[u8; 2]| end.iter().all(u8::is_ascii_alphabetic))
    };
    let kept = runs.iter().enumerate().filter(|(index, run)| {
        !is_number(run) || (ends_word(*index) && Some(*index) != last_number)
    });
    kept.map(|(_, run)| String::from_utf8_lossy(run)).collect()
}

#[cfg(test)]
mod tests {
    use super::stem;

    #[test]
    fn a_counter_or_a_time_is_left_out_of_a_name_and_a_taps_number_is_not() {
        for (one, other, is_one_tap) in [
            ("tap1_004.pcap", "tap1_005.pcap", true),
            ("tap1_004.pcap", "tap2_005.pcap", false),
            ("site1/a_00001_20260101115900.pcapng", "site1/a_00002_20260101120000.pcapng", true),
            ("site1/a_00001.pcapng", "site2/a_00002.pcapng", false),
            ("eth0-2026-01-01T11-59.pcap", "eth0-2026-01-01T12-00.pcap", true),
            ("eth0.pcap8", "eth0.pcap9", true),
        ] {
            assert_eq!(stem(one) == stem(other), is_one_tap, "{one}, {other}");
        }
    }
}
