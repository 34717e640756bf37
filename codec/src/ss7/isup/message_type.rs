use crate::carrier::codes;

codes! {
    /// The type of a message.
    MessageType(u8) {
        IAM = 1 "Initial address",
        SAM = 2 "Subsequent address",
        INR = 3 "Information request",
        INF = 4 "Information",
        COT = 5 "Continuity",
        ACM = 6 "Address complete",
        CON = 7 "Connect",
        FOT = 8 "Forward transfer",
        ANM = 9 "Answer",
        REL = 12 "Release",
        SUS = 13 "Suspend",
        RES = 14 "Resume",
        RLC = 16 "Release complete",
        CCR = 17 "Continuity check request",
        RSC = 18 "Reset circuit",
        BLO = 19 "Blocking",
        UBL = 20 "Unblocking",
        BLA = 21 "Blocking acknowledgement",
        UBA = 22 "Unblocking acknowledgement",
        GRS = 23 "Circuit group reset",
        CGB = 24 "Circuit group blocking",
        CGU = 25 "Circuit group unblocking",
        CGBA = 26 "Circuit group blocking acknowledgement",
        CGUA = 27 "Circuit group unblocking acknowledgement",
        FAR = 31 "Facility request",
        FAA = 32 "Facility accepted",
        FRJ = 33 "Facility reject",
        LPA = 36 "Loop back acknowledgement",
        PAM = 40 "Pass-along",
        GRA = 41 "Circuit group reset acknowledgement",
        CQM = 42 "Circuit group query",
        CQR = 43 "Circuit group query response",
        CPG = 44 "Call progress",
        USR = 45 "User-to-user information",
        UCIC = 46 "Unequipped circuit identification code",
        CFN = 47 "Confusion",
        OLM = 48 "Overload",
        CRG = 49 "Charge information",
        NRM = 50 "Network resource management",
        FAC = 51 "Facility",
        UPT = 52 "User part test",
        UPA = 53 "User part available",
        IDR = 54 "Identification request",
        IRS = 55 "Identification response",
        SGM = 56 "Segmentation",
        LOP = 64 "Loop prevention",
        APM = 65 "Application transport",
        PRI = 66 "Pre-release information",
        SDN = 67 "Subsequent directory number",
    }
}

/// The parts of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// The octets of the mandatory fixed part.
    pub(super) fixed: usize,
    /// The number of mandatory variable parameters.
    pub(super) variable: usize,
    pub(super) optional: bool,
}

impl Layout {
    /// The layout of a message of this kind, in which `body` follows the type.
    pub(super) fn of(kind: MessageType, body: &[u8]) -> Self {
        use MessageType as M;
        let (fixed, variable, optional) = match kind {
            // The first pointer equals the number of pointers, which tells ANSI's IAM from ITU's.
            M::IAM if matches!(body, [_, _, _, _, 3, second, ..] if *second != 2) => (4, 2, true),
            M::IAM => (5, 1, true),
            M::SAM | M::REL | M::USR | M::CFN => (0, 1, true),
            M::INR | M::INF | M::ACM | M::CON => (2, 0, true),
            M::SUS | M::RES | M::FAR | M::FAA | M::CPG => (1, 0, true),
            M::FOT | M::ANM | M::RLC | M::NRM | M::FAC | M::UPT | M::UPA => (0, 0, true),
            M::IDR | M::IRS | M::SGM | M::LOP | M::APM | M::PRI | M::SDN => (0, 0, true),
            M::FRJ => (1, 1, true),
            M::COT => (1, 0, false),
            M::GRS | M::GRA | M::CQM => (0, 1, false),
            M::CGB | M::CGU | M::CGBA | M::CGUA => (1, 1, false),
            M::CQR => (0, 2, false),
            _ => (body.len(), 0, false),
        };
        Self { fixed, variable, optional }
    }
}
