//! A caller's true route, from the CSV log of a drive test.

use csv::{ReaderBuilder, StringRecord, Trim};

use super::route_time::{self, RouteTime, TimeFault};
use crate::Timestamp;
use crate::text::{EncodingError, Tolerant};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// Headings, in lower case and without punctuation or a bracketed unit, in order of preference.
const TIME_HEADINGS: &[&str] = &[
    "time",
    "timestamp",
    "datetime",
    "timeutc",
    "utc",
    "times",
    "seconds",
    "epoch",
    "unixtime",
    "t",
];
const AREA_HEADINGS: &[&str] = &[
    "servicearea",
    "sai",
    "sa",
    "area",
    "serviceareaid",
    "serviceareaidentity",
    "sac",
    "serviceareacode",
    "cell",
    "cellid",
    "cgi",
    "ecgi",
];
/// Columns that qualify the area, where a log splits its identity.
const AREA_PREFIX_HEADINGS: &[&str] = &["mcc", "mnc", "plmn", "lac", "tac"];
/// What logs put where the handset had no service.
const NO_AREA: &[&str] = &["", "-", "n/a", "#n/a", "na", "null", "none", "nan", "inf"];

/// Why a file is no route.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct RouteError(#[from] Fault);

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Encoding(#[from] EncodingError),
    #[error(transparent)]
    Csv(#[from] csv::Error),
    #[error("this is a spreadsheet or an archive; save the route as CSV")]
    Spreadsheet,
    #[error("found no columns of time and service area; head them `time` and `service_area`")]
    NoColumns,
    #[error("no row has a time and a service area")]
    NoRows,
    #[error("line {line}: {text:?} {fault}")]
    Time { line: usize, text: String, fault: TimeFault },
    #[error(
        "line {0}: the row has more fields than the headings; quote any field that holds the delimiter"
    )]
    ExtraFields(usize),
    #[error("line {0}: times since the start of the capture are mixed with dates or Unix times")]
    MixedTimes(usize),
}

/// When a caller crossed from one service area into another.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The time of the first row, of each crossing, and of the last row, in seconds.
    start: f64,
    crossings: Vec<f64>,
    end: f64,
    is_relative: bool,
    lines_without_area: Vec<usize>,
}

impl Route {
    /// Reads a log with one row for each sample, or for each crossing.
    ///
    /// Any label does for an area, since only its changes matter. The first row tells where the
    /// caller starts, and is no crossing.
    pub fn from_csv(file: &[u8]) -> Result<Self, RouteError> {
        if file.starts_with(b"PK\x03\x04") || file.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(Fault::Spreadsheet.into());
        }
        // With one kind of line end, the reader's line numbers are those of an editor.
        let file = Tolerant::decode(file).map_err(Fault::from)?;
        let text: String = file.text.chars().map(narrow).collect();
        let text = text.trim_end_matches(['\u{1a}', '\0']);
        let find = |by: fn(&StringRecord) -> Option<Columns>| {
            DELIMITERS.into_iter().find_map(|delimiter| {
                let columns = records(text, delimiter)
                    .map_while(Result::ok)
                    .find_map(|(line, row)| Some((line, by(&row)?)));
                columns.map(|(line, columns)| (delimiter, line, columns))
            })
        };
        let (delimiter, first_line, columns) = find(Columns::by_headings)
            .or_else(|| find(Columns::by_content))
            .ok_or(Fault::NoColumns)?;
        let rows = records(text, delimiter)
            .filter(|row| !matches!(row, Ok((line, _)) if *line < first_line));
        Ok(Self::from_rows(rows, &columns, &file)?)
    }

    fn from_rows(
        rows: impl Iterator<Item = csv::Result<(usize, StringRecord)>>,
        columns: &Columns,
        file: &Tolerant,
    ) -> Result<Self, Fault> {
        let (mut samples, mut lines_without_area, mut relative) = (Vec::new(), Vec::new(), None);
        for row in rows {
            let (line, row) = row?;
            // Logs that were joined repeat their headings.
            if row.iter().all(str::is_empty) || Columns::by_headings(&row).is_some() {
                continue;
            }
            columns.used().try_for_each(|column| file.check_used(field(&row, column), line))?;
            let (seconds, is_relative) = match columns.time(&row, line)? {
                RouteTime::Unix(seconds) => (seconds, false),
                RouteTime::SinceCaptureStart(seconds) => (seconds, true),
            };
            if *relative.get_or_insert(is_relative) != is_relative {
                return Err(Fault::MixedTimes(line));
            }
            match columns.area(&row) {
                Some(area) => samples.push((seconds, area)),
                None => lines_without_area.push(line),
            }
        }
        samples.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (first, last) = samples.first().zip(samples.last()).ok_or(Fault::NoRows)?;
        let crossings = samples
            .windows(2)
            .filter(|pair| pair[0].1 != pair[1].1)
            .map(|pair| pair[1].0)
            .collect();
        Ok(Self {
            start: first.0,
            crossings,
            end: last.0,
            is_relative: relative == Some(true),
            lines_without_area,
        })
    }

    fn origin(&self, capture_start: Timestamp) -> f64 {
        if self.is_relative { capture_start.as_secs_f64() } else { 0.0 }
    }

    /// The crossings from `from` to `until`, in ascending Unix seconds.
    pub(super) fn crossings_between(
        &self,
        from: Timestamp,
        until: Timestamp,
        capture_start: Timestamp,
    ) -> Vec<f64> {
        let origin = self.origin(capture_start);
        let later = &self.crossings
            [self.crossings.partition_point(|time| origin + time < from.as_secs_f64())..];
        later
            .iter()
            .map(|time| origin + time)
            .take_while(|&time| time <= until.as_secs_f64())
            .collect()
    }

    /// The Unix seconds of the first and the last row. Small numbers in the file count from
    /// `capture_start`.
    pub fn span(&self, capture_start: Timestamp) -> (f64, f64) {
        (self.origin(capture_start) + self.start, self.origin(capture_start) + self.end)
    }

    /// The lines that name no area. The caller is taken to stay where they were.
    pub fn lines_without_area(&self) -> &[usize] {
        &self.lines_without_area
    }
}

/// The rows that are no comments, each with its line.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<(usize, StringRecord)>> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    let numbered = move |row: StringRecord| {
        // A position is that of the empty lines before its row.
        let (line, byte) =
            row.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
        (line + text.bytes().skip(byte).take_while(|&byte| byte == b'\n').count(), row)
    };
    let is_comment = |row: &StringRecord| {
        row.get(0).is_some_and(|first| first.starts_with('#') && !is_spreadsheet_error(first))
            && Columns::by_headings(row).is_none()
    };
    let rows = builder.from_reader(text.as_bytes()).into_records();
    rows.filter(move |row| !row.as_ref().is_ok_and(is_comment)).map(move |row| row.map(numbered))
}

/// Which fields of a row hold what.
struct Columns {
    date: Option<usize>,
    time: usize,
    area: usize,
    area_prefix: Vec<usize>,
    count: usize,
}

impl Columns {
    fn by_headings(row: &StringRecord) -> Option<Self> {
        let plain = |heading: &str| {
            let name = heading.split(['(', '[']).next().unwrap_or_default();
            name.chars()
                .filter(char::is_ascii_alphanumeric)
                .collect::<String>()
                .to_ascii_lowercase()
        };
        let headings: Vec<_> = row.iter().map(plain).collect();
        let find = |name: &&str| headings.iter().position(|heading| heading == name);
        Some(Self {
            time: TIME_HEADINGS.iter().find_map(find)?,
            area: AREA_HEADINGS.iter().find_map(find)?,
            date: find(&"date"),
            area_prefix: AREA_PREFIX_HEADINGS.iter().filter_map(find).collect(),
            count: row.len(),
        })
    }

    /// Without known headings, only a time and one other field leave no doubt.
    fn by_content(row: &StringRecord) -> Option<Self> {
        let is_pair =
            row.iter().map(str::is_empty).skip(2).all(|empty| empty) && !row.get(1)?.is_empty();
        let is_time = route_time::parse(row.get(0)?) != Err(TimeFault::Unreadable);
        (is_pair && is_time && !row[1].contains([';', '\t', '|'])).then_some(Self {
            date: None,
            time: 0,
            area: 1,
            area_prefix: Vec::new(),
            count: 2,
        })
    }

    fn used(&self) -> impl Iterator<Item = usize> {
        self.date.into_iter().chain([self.time, self.area]).chain(self.area_prefix.iter().copied())
    }

    fn time(&self, row: &StringRecord, line: usize) -> Result<RouteTime, Fault> {
        if row.iter().skip(self.count).any(|field| !field.is_empty()) {
            return Err(Fault::ExtraFields(line));
        }
        let time = field(row, self.time);
        let text = match (route_time::parse(time), self.date) {
            (Ok(time), _) => return Ok(time),
            (Err(_), Some(date)) => format!("{} {time}", field(row, date)),
            (Err(_), None) => time.to_owned(),
        };
        route_time::parse(&text).map_err(|fault| Fault::Time {
            line,
            text: text.chars().take(60).collect(),
            fault,
        })
    }

    /// A label that is the same however one area is spelled.
    fn area(&self, row: &StringRecord) -> Option<String> {
        let fields = self.area_prefix.iter().chain([&self.area]).map(|&column| field(row, column));
        let is_missing = |field: &str| {
            is_spreadsheet_error(field)
                || NO_AREA.iter().any(|mark| mark.eq_ignore_ascii_case(field))
        };
        if fields.clone().any(is_missing) {
            return None;
        }
        let parts = fields
            .flat_map(|field| field.split(|c: char| c == '-' || c == '–' || c.is_whitespace()))
            .filter(|part| !part.is_empty());
        let plain =
            parts.map(|part| part.strip_suffix(".0").unwrap_or(part).trim_start_matches('0'));
        Some(plain.collect::<Vec<_>>().join("-").to_lowercase())
    }
}

/// What a failed formula leaves in its cell, such as `#DIV/0!`.
fn is_spreadsheet_error(field: &str) -> bool {
    field.strip_prefix('#').is_some_and(|rest| {
        let is_code = rest.ends_with(['!', '?']) && !rest.contains(char::is_whitespace);
        is_code || rest.eq_ignore_ascii_case("n/a")
    })
}

/// The ASCII character for its full-width form, which East Asian keyboards type.
fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from((u32::from(c) - u32::from('！')) as u8 + b'!'),
        _ => c,
    }
}

/// A field without the marks that keep a spreadsheet from reading it as a number.
fn field(row: &StringRecord, column: usize) -> &str {
    let is_padding =
        |c: char| c.is_whitespace() || c.is_control() || "\"'=\u{200b}\u{feff}".contains(c);
    row.get(column).unwrap_or_default().trim_matches(is_padding)
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Timestamp = Timestamp::from_secs(1_767_261_600);

    fn crossings(file: &[u8]) -> Vec<f64> {
        Route::from_csv(file)
            .unwrap()
            .crossings_between(START, Timestamp::MAX, START)
            .into_iter()
            .map(|time| time - START.as_secs_f64())
            .collect()
    }

    #[test]
    fn every_layout_gives_the_same_crossings() {
        for file in [
            "time,service_area\n0,a\n5,a\n10.5,b\n20,a\n",
            "0,a\n10.5,b\n20,c",
            "time,lac,sac\n０,1,７\n1,#REF!,7\n2,1,7.0\0\n10.5,1,8\n20,2,8",
            "Zeit;Gebiet\n0;7\n10,5;8\n20;9\n",
            "sep=;\r\nDrive test 4\r\n\r\nRSCP;\"SAI\";Time (s)\r\n-80;A;0\r\n;;\r\n-81; a ;5\r\n-7;B;10,5\r\n-9;C;20\r\n\u{1a}",
            "# log\rtimestamp\tsa\r1767261620\tc\r1767261610.5\tb\r1767261600\ta\r",
            "Date,Time,LAC,SAC\n2026-01-01,10:00:00,1,07\n2026-01-01,10:00:02,1,7\n2026-01-01,10:00:10.5,2,7\n\
             Date,Time,LAC,SAC\n2026-01-01,10:00:15,,\n2026-01-01,10:00:20,2,8\n",
        ] {
            assert_eq!(crossings(file.as_bytes()), [10.5, 20.0], "{file}");
            let utf_16: Vec<u8> =
                format!("\u{feff}{file}").encode_utf16().flat_map(u16::to_le_bytes).collect();
            assert_eq!(crossings(&utf_16), [10.5, 20.0], "{file}");
        }
    }

    #[test]
    fn rows_without_an_area_are_listed() {
        assert_eq!(
            Route::from_csv(b"time,sai\n0,a\n\n\n1,N/A\n2,a\n3\n").unwrap().lines_without_area(),
            [5, 7]
        );
    }

    #[test]
    fn faults_name_the_line_and_the_way_out() {
        for (file, expected) in [
            ("", "found no columns"),
            ("a,b,c\n1,2,3\n", "found no columns"),
            ("time,sai\n", "no row has"),
            ("time,sai\r\n0,a\r\n\r\nsoon,b\r\n", "line 4: \"soon\" is no time"),
            ("time,sai\n# a comment!\n#DIV/0!,a\n5,b\n", "line 3: \"#DIV/0!\" is no time"),
            ("time,sai\n0,a\n#N/A,b\n", "line 3: \"#N/A\" is no time"),
            ("time,sai\n0,a\n10,5,b\n", "line 3: the row has more fields"),
            ("time,sai\n0,a\n1767261600,b\n", "line 3: times since the start"),
            (
                "time,sai\n03/04/2026 10:00,a\n",
                "line 2: \"03/04/2026 10:00\" may have its day or its month first",
            ),
            ("PK\x03\x04", "this is a spreadsheet"),
        ] {
            let message = Route::from_csv(file.as_bytes()).unwrap_err().to_string();
            assert!(message.starts_with(expected), "{message}");
        }
    }
}
