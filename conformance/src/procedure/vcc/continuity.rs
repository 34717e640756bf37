//! Location after a transfer: the same anchor LRF, and the node that now serves the caller.

use crate::procedure::locating::LOCATE_AT_OTHER_NODE;
use crate::procedure::prelude::*;

rules! {
    /// The PSAP keeps asking the LRF that the call began with. An LRF's SIP and MLP addresses may
    /// differ, so a receiver counts as another only if the anchor itself speaks MLP or HELD in the
    /// capture, or if SIP or the profile shows the receiver to be an LRF.
    QUERY_TO_OTHER_LRF = "vcc-query-to-other-lrf", Error, Cited,
        "a query after a transfer goes to another LRF than the anchor", source::TRANSFER;
    /// After a transfer to the CS domain the request goes to the MSC that took the call, and after
    /// one to the IMS no longer to that MSC.
    LOCATE_AT_OLD_NODE = "vcc-locate-at-old-node", Error, Context,
        "a request after a transfer goes to a node that does not serve the caller", source::TRANSFER,
        excused_by(&[InCited(&LOCATE_AT_OTHER_NODE)]);
}

pub fn queries<'a>() -> AnyMachine<'a> {
    machine(None, "each query after a transfer", |call| &call.continuity.strayed_queries)
        .at_any(&[LP_1, EF_CP_1, EF_CP_8], |_| Some(LP_1))
        .check(&QUERY_TO_OTHER_LRF, |&(query, anchor)| {
            [breach([query, anchor], format!("the anchor, {}", anchor.to()), query.to())]
        })
        .end()
}

pub fn requests<'a>() -> AnyMachine<'a> {
    machine(None, "each location request after a transfer", |call| {
        &call.continuity.strayed_requests
    })
    .at_any(&[LP_4, EF_CP_2A, EF_CP_2B], |_| Some(LP_4))
    .check(&LOCATE_AT_OLD_NODE, |it| {
        let node = if it.is_on_circuit { "MSC" } else { "SGSN or MME" };
        [breach([it.request, it.moved], format!("the {node} that took the call"), &it.receiver)]
    })
    .end()
}
