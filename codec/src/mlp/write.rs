//! Writing an MLP document, in the order of the DTDs.

use std::fmt::{self, Write};

use super::{Kind, Message, Msid, Outcome, Quality, Report, Time, Trigger, shape};
use crate::pidf::CivicAddress;
use crate::xml::{DECLARATION, Tags};

const DEFAULT_VERSION: &str = "3.5.0";

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let version = ("ver", Some(self.version.as_deref().unwrap_or(DEFAULT_VERSION)));
        let attributes = [version, ("res_type", self.asynchronous.then_some("ASYNC"))];
        let service = |f: &mut fmt::Formatter<'_>| {
            f.element(self.kind.as_str(), &attributes, |f| self.write_service(f))
        };
        f.write_str(DECLARATION)?;
        if self.kind == Kind::Gem {
            return service(f);
        }
        f.element(if self.kind.is_request() { "svc_init" } else { "svc_result" }, &[version], |f| {
            if let Some(client) = &self.client {
                f.element("hdr", &[version], |f| {
                    f.element("client", &[], |f| {
                        f.leaf("id", &[], &client.id)?;
                        f.optional("pwd", client.password.as_ref())?;
                        f.optional("serviceid", client.service_id.as_ref())
                    })
                })?;
            }
            service(f)
        })
    }
}

impl Message<'_> {
    fn write_service(&self, out: &mut impl Write) -> fmt::Result {
        // Routing keys may follow only the bare form of the targets.
        let is_bare = self.esrd.is_some()
            || self.esrk.is_some()
            || matches!(self.kind, Kind::Hlir | Kind::Tlrpr);
        match is_bare || self.targets.is_empty() {
            true => write_msids(out, &self.targets)?,
            false => out.element("msids", &[], |out| write_msids(out, &self.targets))?,
        }
        out.optional("esrd", self.esrd.as_ref())?;
        out.optional("esrk", self.esrk.as_ref())?;
        self.quality
            .iter()
            .try_for_each(|quality| out.element("eqop", &[], |out| write_quality(out, quality)))?;
        self.location_type
            .iter()
            .try_for_each(|wanted| out.leaf("loc_type", &[("type", Some(wanted.as_str()))], ""))?;
        out.optional("req_id", self.request_id.as_ref())?;
        match self.kind {
            Kind::Emerep => out.element(
                "eme_event",
                &[("eme_trigger", self.trigger.map(Trigger::as_str))],
                |out| self.write_reports(out),
            )?,
            _ => self.write_reports(out)?,
        }
        self.result.iter().try_for_each(|result| write_outcome(out, result))
    }

    fn write_reports(&self, out: &mut impl Write) -> fmt::Result {
        let trigger = self.trigger.filter(|_| self.kind == Kind::Tlrep).map(Trigger::as_str);
        self.reports.iter().try_for_each(|report| {
            let attributes = [
                ("trl_trigger", trigger),
                ("pos_method", report.method.as_deref()),
                ("result_type", report.intermediate.then_some("INTERMEDIATE")),
            ];
            out.element(self.kind.report_element(), &attributes, |out| write_report(out, report))
        })
    }
}

fn write_msids(out: &mut impl Write, msids: &[Msid<'_>]) -> fmt::Result {
    msids.iter().try_for_each(|msid| {
        out.leaf(
            "msid",
            &[("type", Some(msid.kind.as_str())), ("enc", msid.encrypted.then_some("CRP"))],
            &msid.value,
        )
    })
}

fn write_quality(out: &mut impl Write, quality: &Quality) -> fmt::Result {
    quality
        .response
        .iter()
        .try_for_each(|response| out.leaf("resp_req", &[("type", Some(response.as_str()))], ""))?;
    out.optional("resp_timer", quality.response_timer.map(|timer| timer.as_secs()))?;
    out.optional("hor_acc", quality.horizontal_accuracy)?;
    out.optional("alt_acc", quality.altitude_accuracy)?;
    out.optional("max_loc_age", quality.max_age.map(|age| age.as_secs()))
}

fn write_outcome(out: &mut impl Write, outcome: &Outcome<'_>) -> fmt::Result {
    out.leaf("result", &[("resid", Some(&outcome.code.to_string()))], &outcome.text)?;
    out.optional("add_info", outcome.detail.as_ref())
}

fn write_time(out: &mut impl Write, time: Option<&Time<'_>>) -> fmt::Result {
    time.map_or(Ok(()), |time| {
        out.leaf("time", &[("utc_off", time.utc_offset.as_deref())], &time.local)
    })
}

fn write_report(out: &mut impl Write, report: &Report<'_>) -> fmt::Result {
    write_msids(out, &report.msids)?;
    if let Some(error) = &report.error {
        out.element("poserr", &[], |out| {
            write_outcome(out, error)?;
            write_time(out, report.time.as_ref())
        })?;
    } else if report.position.is_some() || report.civic.is_some() {
        out.element("pd", &[], |out| write_data(out, report))?;
    } else {
        write_time(out, report.time.as_ref())?;
    }
    out.optional("esrd", report.esrd.as_ref())?;
    out.optional("esrk", report.esrk.as_ref())
}

/// The DTD wants whole numbers for the altitude, its uncertainty and the speed.
fn write_data(out: &mut impl Write, report: &Report<'_>) -> fmt::Result {
    let position = report.position.as_ref();
    write_time(out, report.time.as_ref())?;
    position.iter().try_for_each(|position| {
        out.element("shape", &[], |out| shape::write(out, position.shape()))
    })?;
    report.civic.iter().try_for_each(|civic| write_civic(out, civic))?;
    out.optional("alt", position.and_then(|position| Some(position.altitude()?.round() as i64)))?;
    out.optional(
        "alt_unc",
        position.and_then(|position| Some(position.vertical_uncertainty()?.ceil())),
    )?;
    out.optional("speed", report.velocity.map(|velocity| velocity.metres_per_second().round()))?;
    out.optional("direction", report.velocity.map(|velocity| velocity.bearing()))?;
    out.optional("lev_conf", position.and_then(|position| position.confidence()))
}

fn write_civic(out: &mut impl Write, civic: &CivicAddress<'_>) -> fmt::Result {
    out.element("civicloc", &[("xml:lang", civic.language.as_deref())], |out| {
        civic.fields.iter().try_for_each(|(name, value)| {
            out.leaf(
                "civicloc_element",
                &[("element_type", Some(if name == "country" { "COUNTRY" } else { name }))],
                value,
            )
        })
    })
}
