//! Wireshark display filters for a call's frames.

use serde::Serialize;

use crate::message::Frame;

#[derive(Debug, PartialEq, Serialize)]
pub struct DisplayFilter {
    file: u32,
    filter: String,
}

/// One filter for each file. `frames` is sorted.
pub fn display_filters(frames: Vec<Frame>) -> Vec<DisplayFilter> {
    let filter = |frames: &[Frame]| {
        let runs =
            frames.chunk_by(|one, next| one.number + 1 == next.number).map(|run| match run {
                [first, .., last] => format!("{}..{}", first.number, last.number),
                _ => run[0].number.to_string(),
            });
        DisplayFilter {
            file: frames[0].file,
            filter: format!("frame.number in {{{}}}", runs.collect::<Vec<_>>().join(", ")),
        }
    };
    frames.chunk_by(|one, next| one.file == next.file).map(filter).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_frames_become_ranges_in_each_file() {
        let frames = [(0, 3), (0, 4), (0, 5), (0, 9), (2, 10)]
            .map(|(file, number)| Frame::new(file, number));
        let filters: Vec<_> =
            display_filters(frames.into()).into_iter().map(|own| (own.file, own.filter)).collect();
        assert_eq!(
            filters,
            [(0, "frame.number in {3..5, 9}".into()), (2, "frame.number in {10}".into())]
        );
    }
}
