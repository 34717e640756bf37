//! Which tap a file's frames are from.

use foldhash::HashMap;

use crate::Timestamp;
use crate::capture::limits;

/// The number of a tap. `first_file` is the index of the file, or of the one that it continues.
#[inline]
pub(super) fn number(first_file: u32, interface: u32) -> u32 {
    first_file.wrapping_mul(limits::INTERFACES as u32).wrapping_add(interface)
}

/// Rotated files are one tap: their names differ only in digits, and each starts after another's end.
#[derive(Default)]
pub(super) struct Rotations {
    /// By a name without its digits: the first file of each series whose last has ended, and when.
    ended: HashMap<String, Vec<(u32, Timestamp)>>,
}

impl Rotations {
    pub fn end(&mut self, name: &str, first_file: u32, time: Timestamp) {
        self.ended.entry(series(name)).or_default().push((first_file, time));
    }

    /// The first file of the series that a file with this start continues.
    pub fn continued_by(&mut self, name: &str, start: Timestamp) -> Option<u32> {
        let ended = self.ended.get_mut(&series(name))?;
        let latest = ended.iter().rposition(|(_, end)| *end <= start)?;
        Some(ended.remove(latest).0)
    }
}

fn series(name: &str) -> String {
    name.replace(|c: char| c.is_ascii_digit(), "")
}
