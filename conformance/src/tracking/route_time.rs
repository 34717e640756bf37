//! The times in a route file, as loggers and spreadsheets write them.

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

/// Smaller numbers count from the start of the capture: as Unix times they would be before 1973.
const LEAST_UNIX_SECONDS: f64 = 1e8;
/// Greater numbers are in a finer unit: as seconds they would be after the year 5000.
const MOST_UNIX_SECONDS: f64 = 1e11;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A time in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum RouteTime {
    Unix(f64),
    SinceCaptureStart(f64),
}

/// Why a text is no time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum TimeFault {
    #[error("is no time; write seconds, or a date and time such as 2026-01-31 10:00:05.250")]
    Unreadable,
    #[error("may have its day or its month first; write the date as YYYY-MM-DD")]
    AmbiguousDate,
    #[error(
        "may have a decimal or a thousands comma; write it without grouping, with a decimal point"
    )]
    AmbiguousNumber,
}

pub(super) fn parse(text: &str) -> Result<RouteTime, TimeFault> {
    match text.contains(':') {
        true => date_and_time(text).map(RouteTime::Unix),
        false => number(text),
    }
}

fn number(text: &str) -> Result<RouteTime, TimeFault> {
    let text: String =
        text.chars().filter(|&c| !c.is_whitespace() && c != '\'' && c != '’').collect();
    let mut seconds: f64 = ungrouped(&text)?.parse().map_err(|_| TimeFault::Unreadable)?;
    // A spreadsheet's scientific form keeps too few digits to tell one moment from the next.
    if !seconds.is_finite()
        || (text.contains(['e', 'E']) && seconds >= LEAST_UNIX_SECONDS && text.len() < 15)
    {
        return Err(TimeFault::Unreadable);
    }
    while seconds >= MOST_UNIX_SECONDS {
        seconds /= 1000.0;
    }
    Ok(if seconds < LEAST_UNIX_SECONDS {
        RouteTime::SinceCaptureStart(seconds)
    } else {
        RouteTime::Unix(seconds)
    })
}

/// The number with a decimal point and no thousands separators.
fn ungrouped(text: &str) -> Result<String, TimeFault> {
    let Some(last) = text.rfind([',', '.']) else { return Ok(text.to_owned()) };
    let (whole, mark, fraction) = (&text[..last], &text[last..=last], &text[last + 1..]);
    if whole.contains(mark) {
        let is_grouped = text.split(mark).skip(1).all(|group| group.len() == 3);
        return is_grouped.then(|| text.replace(mark, "")).ok_or(TimeFault::Unreadable);
    }
    if mark == ","
        && fraction.len() == 3
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
    {
        return Err(TimeFault::AmbiguousNumber);
    }
    Ok(format!("{}.{fraction}", whole.replace([',', '.'], "")))
}

/// Without an offset, the time is UTC.
fn date_and_time(text: &str) -> Result<f64, TimeFault> {
    let before_colon = text.split(':').next().unwrap_or_default();
    let (date_text, rest) =
        text.split_at(before_colon.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let date = date(date_text.strip_suffix(['T', 't']).unwrap_or(date_text))?;
    let clock_length =
        rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len());
    let (clock, suffix) = rest.split_at(clock_length);
    let suffix = suffix.trim().to_ascii_uppercase();
    let (afternoon, zone) = match suffix.split_at_checked(2) {
        Some((half @ ("AM" | "PM"), zone)) => (Some(half == "PM"), zone),
        _ => (None, &*suffix),
    };
    let moment = || {
        let (time, seconds) = time_of_day(clock, afternoon)?;
        Some(offset(zone)?.to_timestamp(date.to_datetime(time)).ok()?.as_second() as f64 + seconds)
    };
    moment().ok_or(TimeFault::Unreadable)
}

fn date(text: &str) -> Result<Date, TimeFault> {
    let words: Vec<_> =
        text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let month_named = |word: &str| {
        let index = MONTHS
            .iter()
            .position(|name| word.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(name)));
        index.map(|index| index as i8 + 1)
    };
    let number = |word: &str| word.parse::<i8>().ok();
    let (year, month, day) = match words[..] {
        [year, month, day] if year.len() == 4 && month_named(year).is_none() => {
            (year, number(month).or(month_named(month)), number(day))
        }
        [day, month, year] | [month, day, year] if month_named(month).is_some() => {
            (year, month_named(month), number(day))
        }
        [first, second, year] => match (number(first), number(second)) {
            // Dates with dots have the day first wherever they are written.
            (Some(day), Some(month)) if day > 12 || day == month || text.contains('.') => {
                (year, Some(month), Some(day))
            }
            (Some(month), Some(day)) if day > 12 => (year, Some(month), Some(day)),
            (Some(_), Some(_)) => return Err(TimeFault::AmbiguousDate),
            _ => return Err(TimeFault::Unreadable),
        },
        _ => return Err(TimeFault::Unreadable),
    };
    let known =
        || Date::new(Some(year).filter(|year| year.len() == 4)?.parse().ok()?, month?, day?).ok();
    known().ok_or(TimeFault::Unreadable)
}

/// The hour and minute, and the seconds after them.
fn time_of_day(clock: &str, afternoon: Option<bool>) -> Option<(Time, f64)> {
    let mut parts = clock.splitn(3, ':');
    let (hour, minute): (i8, i8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 =
        parts.next().map_or(Some(0.0), |seconds| seconds.replace(',', ".").parse().ok())?;
    let hour = match afternoon {
        Some(_) if !(1..=12).contains(&hour) => return None,
        Some(afternoon) => hour % 12 + 12 * i8::from(afternoon),
        None => hour,
    };
    (seconds < 61.0).then_some((Time::new(hour, minute, 0, 0).ok()?, seconds))
}

fn offset(zone: &str) -> Option<Offset> {
    let zone = ["Z", "UTC", "GMT"]
        .iter()
        .find_map(|name| zone.trim().strip_prefix(name))
        .unwrap_or(zone)
        .trim();
    if zone.is_empty() {
        return Some(Offset::UTC);
    }
    let (sign, digits) = zone
        .strip_prefix('+')
        .map(|rest| (1, rest))
        .or(zone.strip_prefix('-').map(|rest| (-1, rest)))?;
    let (hours, minutes) = digits
        .split_once(':')
        .or(digits.split_at_checked(2).filter(|_| digits.len() == 4))
        .unwrap_or((digits, "0"));
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    Offset::from_seconds(sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_the_same_moment() {
        for text in [
            "1769868005.5",
            "1769868005,5",
            "1,769,868,005.50",
            "1.769.868.005,5",
            "1769868005500",
            "2026-01-31T14:00:05.5Z",
            "2026-01-31 14:00:05,500",
            "2026/01/31 22:00:05.5 +0800",
            "2026-01-31T09:00:05.5-05:00",
            "31.01.2026 14:00:05.5",
            "31/01/2026 14:00:05.5 UTC",
            "1/31/2026 2:00:05.5 PM",
            "Jan 31, 2026 14:00:05.5",
            "31-Jan-2026 14:00:05.5",
        ] {
            assert_eq!(parse(text), Ok(RouteTime::Unix(1_769_868_005.5)), "{text}");
        }
        assert_eq!(parse("12.25"), Ok(RouteTime::SinceCaptureStart(12.25)));
    }

    #[test]
    fn what_could_mean_two_things_is_refused() {
        assert_eq!(parse("01/02/2026 10:00:00"), Err(TimeFault::AmbiguousDate));
        assert_eq!(parse("1,250"), Err(TimeFault::AmbiguousNumber));
        for text in [
            "",
            "inf",
            "1.76987E+09",
            "10:00:05",
            "31.01.2026",
            "2026-02-30 10:00",
            "2026-01-31 10:00 CET",
            "é:é",
        ] {
            assert_eq!(parse(text), Err(TimeFault::Unreadable), "{text}");
        }
    }
}
