//! The deadlines of a location request as durations (TS 37.355 6.4.2).

use core::time::Duration;

use super::*;
use crate::asn1;

const SECOND: Duration = Duration::from_secs(1);
const TEN_SECONDS: Duration = Duration::from_secs(10);
const TEN_MILLISECONDS: Duration = Duration::from_millis(10);

impl ResponseTime<'_> {
    /// The deadlines for the final and the early fix, in the first of the units 1 s, 10 s and 10 ms
    /// that holds both exactly. Only the NR methods heed 10 ms.
    ///
    /// Fails if no unit does, or if the early fix is not due before the final one.
    pub fn from_durations(
        time: Duration,
        early_fix: Option<Duration>,
    ) -> Result<Self, asn1::Error> {
        let refused = |member, expected, found| {
            asn1::Error::refused(&RESPONSE_TIME_TYPE, member, expected, found)
        };
        if let Some(early) = early_fix.filter(|early| *early >= time) {
            return Err(refused(
                "responseTimeEarlyFix-r12",
                "less than `time`",
                format!("{early:?}"),
            ));
        }
        let units = [
            (SECOND, None),
            (TEN_SECONDS, Some(ResponseTimeUnitR15::TenSeconds)),
            (TEN_MILLISECONDS, Some(ResponseTimeUnitR15::TenMilliSecondsV1700)),
        ];
        let in_unit = |(unit, unit_r15)| {
            let response_time_early_fix_r12 = match early_fix {
                Some(early) => Some(count(early, unit)?),
                None => None,
            };
            Some(Self { response_time_early_fix_r12, unit_r15, ..Self::new(count(time, unit)?) })
        };
        units.into_iter().find_map(in_unit).ok_or_else(|| {
            let found =
                early_fix.map_or(format!("{time:?}"), |early| format!("{time:?} and {early:?}"));
            refused("time", "1 to 128 times one unit of 1 s, 10 s or 10 ms", found)
        })
    }
}

fn count(duration: Duration, unit: Duration) -> Option<u8> {
    let count = u8::try_from(duration.as_nanos() / unit.as_nanos()).ok()?;
    ((1..=128).contains(&count) && unit * count.into() == duration).then_some(count)
}

impl RequestLocationInformationR9Ies<'_> {
    /// A request for a location estimate within `time`, and for an early fix within `early_fix`.
    ///
    /// It names no positioning method; set those fields next. Fails as
    /// [`ResponseTime::from_durations`] does.
    pub fn with_early_fix(time: Duration, early_fix: Duration) -> Result<Self, asn1::Error> {
        let response_time = Some(ResponseTime::from_durations(time, Some(early_fix))?);
        let common = CommonIesRequestLocationInformation {
            qos: Some(Qos { response_time, ..Qos::new(false, false) }),
            ..CommonIesRequestLocationInformation::new(
                LocationInformationType::LocationEstimateRequired,
            )
        };
        Ok(Self { common_ies_request_location_information: Some(common), ..Self::new() })
    }

    /// When the final answer is due, as the target must read it: `None` beside periodic reporting,
    /// or in a unit of a later release.
    pub fn response_time(&self) -> Option<Duration> {
        Some(self.deadlines()?.0)
    }

    /// When an early fix is due, if one is asked for in a way that the target must heed.
    pub fn early_fix_time(&self) -> Option<Duration> {
        let (time, early_fix) = self.deadlines()?;
        early_fix.filter(|early| *early < time)
    }

    /// The time between periodic reports, which is also the deadline for the first.
    pub fn reporting_interval(&self) -> Option<Duration> {
        let common = self.common_ies_request_location_information.as_ref()?;
        match common.periodical_reporting_ext_r18 {
            Some(ext) => Some(Duration::from_millis(ext.reporting_interval_ms_r18.into())),
            None => common.periodical_reporting?.reporting_interval.duration(),
        }
    }

    /// How many periodic reports are asked for; `None` if none are, or if there is no end to them.
    pub fn reporting_amount(&self) -> Option<u32> {
        use asn1::Enumerated;
        let common = self.common_ies_request_location_information.as_ref()?;
        // Both enumerations count in powers of two up to 64, from `ra2` and from `ra1`.
        let exponent = match common.periodical_reporting_ext_r18 {
            Some(ext) => ext.reporting_amount_r18.number() + 1,
            None => common.periodical_reporting?.reporting_amount.number(),
        };
        (exponent <= 6).then(|| 1 << exponent)
    }

    fn deadlines(&self) -> Option<(Duration, Option<Duration>)> {
        let common = self.common_ies_request_location_information.as_ref()?;
        if common.periodical_reporting.is_some() || common.periodical_reporting_ext_r18.is_some() {
            return None;
        }
        let qos = common.qos.as_ref()?;
        let (unit, time, early_fix) = match (qos.response_time, qos.response_time_nb_r14) {
            (Some(own), _) => (
                self.unit(own.unit_r15)?,
                own.time.into(),
                own.response_time_early_fix_r12.map(u16::from),
            ),
            (None, narrowband) => {
                let own = narrowband?;
                let unit = match own.unit_nb_r15 {
                    None => SECOND,
                    Some(ResponseTimeNbR14UnitNbR15::TenSeconds) => TEN_SECONDS,
                    Some(ResponseTimeNbR14UnitNbR15::Unrecognized(_)) => return None,
                };
                (unit, own.time_nb_r14, own.response_time_early_fix_nb_r14)
            }
        };
        Some((unit * u32::from(time), early_fix.map(|count| unit * u32::from(count))))
    }

    fn unit(&self, unit: Option<ResponseTimeUnitR15>) -> Option<Duration> {
        let asks_for_nr = self.nr_ecid_request_location_information_r16.is_some()
            || self.nr_dl_tdoa_request_location_information_r16.is_some()
            || self.nr_dl_aod_request_location_information_r16.is_some()
            || self.nr_multi_rtt_request_location_information_r16.is_some();
        match unit {
            Some(ResponseTimeUnitR15::TenSeconds) => Some(TEN_SECONDS),
            Some(ResponseTimeUnitR15::TenMilliSecondsV1700) if asks_for_nr => {
                Some(TEN_MILLISECONDS)
            }
            Some(ResponseTimeUnitR15::TenMilliSecondsV1700) | None => Some(SECOND),
            Some(ResponseTimeUnitR15::Unrecognized(_)) => None,
        }
    }
}

impl PeriodicalReportingCriteriaReportingInterval {
    /// The interval, which is not what the name suggests: `ri0-25` is 1 s and `ri4` is 10 s.
    pub fn duration(self) -> Option<Duration> {
        Some(Duration::from_secs(match self {
            Self::NoPeriodicalReporting => return None,
            Self::Ri0_25 => 1,
            Self::Ri0_5 => 2,
            Self::Ri1 => 4,
            Self::Ri2 => 8,
            Self::Ri4 => 10,
            Self::Ri8 => 16,
            Self::Ri16 => 20,
            Self::Ri32 => 32,
            Self::Ri64 => 64,
        }))
    }

    /// The value that stands for exactly this interval.
    pub fn from_duration(interval: Duration) -> Option<Self> {
        let mut all = (0..).map_while(<Self as asn1::Enumerated>::from_number);
        all.find(|value| value.duration() == Some(interval))
    }
}
