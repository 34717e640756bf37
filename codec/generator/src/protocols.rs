//! What is generated for each protocol.

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Ber,
    UnalignedPer,
    AlignedPer,
}

pub enum Modules {
    /// The folder with the protocol's name.
    Published,
    Ours(&'static str),
}

pub enum Ies {
    All,
    Only(&'static [&'static str]),
}

pub struct Protocol {
    /// Its module in the codec.
    pub name: &'static str,
    pub encoding: Encoding,
    pub modules: Modules,
    /// Corrections to the text of the modules.
    pub repairs: &'static [(&'static str, &'static str)],
    /// A module of further values for enumerations.
    pub overlay: &'static str,
    pub roots: &'static [&'static str],
    /// Operations whose arguments, results and errors are roots too.
    pub operations: &'static [&'static str],
    /// Protocol IEs whose types are roots too.
    pub ies: Ies,
    /// The type or module that starts each file. With none, each module is a file.
    pub topics: &'static [(&'static str, &'static str)],
    /// The members that are keys to, or selected by, a table of the runtime.
    pub tables: &'static [(&'static str, &'static str)],
    /// Whether a member is held by reference, given its owner, its name and if it is an addition.
    pub is_lazy: fn(&str, &str, bool) -> bool,
}

pub const fn protocol(name: &'static str, encoding: Encoding) -> Protocol {
    Protocol {
        name,
        encoding,
        modules: Modules::Published,
        repairs: &[],
        overlay: "",
        roots: &[],
        operations: &[],
        ies: Ies::Only(&[]),
        topics: &[],
        tables: &[],
        is_lazy: |_, _, _| false,
    }
}

pub const ALL: &[Protocol] = &[MAP, TCAP, LPP, ULP, RANAP, LCSAP, S1AP, NGAP];

const MAP: Protocol = Protocol {
    overlay: include_str!("../overlays/map-active-reporting.asn"),
    operations: &["provideSubscriberLocation", "sendRoutingInfoForLCS", "subscriberLocationReport"],
    topics: &[
        ("MAP-CommonDataTypes", "common"),
        ("MAP-ER-DataTypes", "error_parameters"),
        ("MAP-ExtensionDataTypes", "extensions"),
        ("MAP-LCS-DataTypes", "location"),
        ("MAP-MS-DataTypes", "common"),
    ],
    ..protocol("map", Encoding::Ber)
};

const TCAP: Protocol = Protocol {
    modules: Modules::Ours(include_str!("../overlays/tcap.asn")),
    roots: &["TCMessage", "DialoguePDU", "UniDialoguePDU"],
    tables: &[
        ("OperationCode.local", "Arguments"),
        ("OperationCode.global", "Arguments"),
        ("Invoke.argument", "Arguments"),
        ("OperationResult.result", "Results"),
        ("ErrorCode.local", "Errors"),
        ("ErrorCode.global", "Errors"),
        ("ReturnError.parameter", "Errors"),
        ("External.direct-reference", "Dialogues"),
        ("ExternalEncoding.single-ASN1-type", "Dialogues"),
    ],
    ..protocol("tcap", Encoding::Ber)
};

const LPP: Protocol = Protocol {
    roots: &["LPP-Message"],
    topics: &[
        ("LPP-Message", "message"),
        ("AccessTypes", "lower_level"),
        ("CommonIEsRequestCapabilities", "common"),
        ("AreaID-CellList-r17", "nr_common"),
        ("OTDOA-ProvideAssistanceData", "otdoa"),
        ("A-GNSS-ProvideAssistanceData", "gnss_assistance"),
        ("A-GNSS-RequestAssistanceData", "gnss_requests"),
        ("A-GNSS-ProvideLocationInformation", "gnss"),
        ("ECID-ProvideLocationInformation", "ecid"),
        ("TBS-ProvideLocationInformation", "tbs"),
        ("Sensor-ProvideLocationInformation-r13", "sensor"),
        ("WLAN-ProvideLocationInformation-r13", "wlan"),
        ("BT-ProvideLocationInformation-r13", "bluetooth"),
        ("NR-UL-ProvideCapabilities-r16", "nr"),
    ],
    // Held inline, the methods would make every message many kilobytes large. A location
    // transaction keeps its first methods inline, since those are read in every call.
    is_lazy: |owner, member, addition| {
        owner.ends_with("-r9-IEs")
            && !member.starts_with("common")
            && (addition || !owner.contains("LocationInformation"))
    },
    ..protocol("lpp", Encoding::UnalignedPer)
};

const ULP: Protocol = Protocol {
    roots: &["ULP-PDU"],
    // Copies made for Wireshark drop the percent sign from the alphabets of URIs.
    repairs: &[("./-_~#", "./-_~%#")],
    topics: &[
        ("SUPL-INIT", "messages"),
        ("SUPL-TRIGGERED-START", "triggered"),
        ("ULP-Version-2-message-extensions", "extensions"),
        ("ULP-Components", "components"),
        ("ULP", "messages"),
    ],
    ..protocol("ulp", Encoding::UnalignedPer)
};

const RANAP: Protocol = Protocol {
    ies: Ies::Only(&[
        "AccuracyFulfilmentIndicator",
        "AreaIdentity",
        "CN-DomainIndicator",
        "Cause",
        "ClientType",
        "GlobalRNC-ID",
        "IncludeVelocity",
        "IuSigConId",
        "LAI",
        "LastKnownServiceArea",
        "NAS-PDU",
        "PermanentNAS-UE-ID",
        "PositioningPriority",
        "RAC",
        "RequestType",
        "ResponseTime",
        "SAI",
        "SAPI",
        "VelocityEstimate",
        "VerticalAccuracyCode",
    ]),
    topics: &[("RANAP-IEs", "types")],
    ..protocol("ranap", Encoding::AlignedPer)
};

const LCSAP: Protocol = Protocol {
    ies: Ies::All,
    repairs: &[("High-Accuracy- Accuracy-", "High-Accuracy-")],
    topics: &[("LCS-AP-IEs", "types")],
    ..protocol("lcsap", Encoding::AlignedPer)
};

const S1AP: Protocol = Protocol {
    ies: Ies::Only(&[
        "Cause",
        "E-RABToBeSetupItemBearerSUReq",
        "E-RABToBeSetupItemCtxtSUReq",
        "E-RABToBeSetupListBearerSUReq",
        "E-RABToBeSetupListCtxtSUReq",
        "EUTRAN-CGI",
        "MME-UE-S1AP-ID",
        "NAS-PDU",
        "RRC-Establishment-Cause",
        "S-TMSI",
        "SourceMME-UE-S1AP-ID",
        "TAI",
        "UE-S1AP-IDs",
        "UserLocationInformation",
        "eNB-UE-S1AP-ID",
    ]),
    topics: &[("S1AP-IEs", "types"), ("S1AP-PDU-Contents", "types")],
    ..protocol("s1ap", Encoding::AlignedPer)
};

const NGAP: Protocol = Protocol {
    ies: Ies::Only(&[
        "AMF-UE-NGAP-ID",
        "Cause",
        "FiveG-S-TMSI",
        "NAS-PDU",
        "NRPPa-PDU",
        "PDUSessionResourceSetupListCxtReq",
        "PDUSessionResourceSetupListSUReq",
        "RAN-UE-NGAP-ID",
        "RRCEstablishmentCause",
        "RoutingID",
        "SourceAMF-UE-NGAP-ID",
        "UE-NGAP-IDs",
        "UserLocationInformation",
    ]),
    // What the SMF tells the base station stays octets.
    repairs: &[("(CONTAINING PDUSessionResourceSetupRequestTransfer)", "")],
    topics: &[("NGAP-IEs", "types")],
    ..protocol("ngap", Encoding::AlignedPer)
};
