//! Networks whose three-digit MNC a radio network writes in the order of NAS and MAP.

use foldhash::HashSet;
use sostrace_codec::identity::{Plmn, Sai};

use crate::event::{Area, Defect, DefectKind, Event, Fact};

/// Where RANAP has the very octets of a network that the call's other messages name, reads them as
/// that network and notes it. One message cannot tell the two orders apart.
pub(super) fn reconcile(events: &mut [Event]) {
    let area = |event: &Event| event.report().map_or_else(|| event.answer()?.area, |own| own.area);
    let named = events.iter().filter_map(area).filter_map(Area::as_sai).map(Sai::plmn);
    let named: HashSet<Plmn> = named.filter(|plmn| plmn.mnc().len() == 3).collect();
    for event in events.iter_mut().filter(|_| !named.is_empty()) {
        let Fact::AreaReport(report) = &mut event.fact else { continue };
        let Some(sai) = report.sai.as_mut().filter(|sai| !named.contains(&sai.plmn())) else {
            continue;
        };
        let octets = sai.plmn().to_tbcd();
        if let Some(meant) = Plmn::from_octets(&octets).ok().filter(|plmn| named.contains(plmn)) {
            let (octets, as_sent) = (hex::encode(octets), sai.plmn());
            let cause = format!("{octets} in both, which is {as_sent} in RANAP and {meant} in MAP");
            *sai = Sai::new(meant, sai.lac(), sai.sac());
            let defect =
                Defect { kind: DefectKind::MncDigitOrder, cause, offset: None, clause: None };
            event.extras.get_or_insert_default().defects.push(defect);
        }
    }
}
