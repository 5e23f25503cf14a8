"""A file's format, told from its bytes. Each format's library is imported only when it is met."""

import re
from importlib.util import find_spec

from bdfreq._reading.formats.comtrade import read_if_comtrade
from bdfreq._reading.formats.opening import Source, gunzip, unzip, zip_members
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.decoding import load_text
from bdfreq._reading.tables.table import FileTable

_AUDIO = re.compile(
    rb"(RIF[FX]|RF64)....WAVE|riff\.\x91|fLaC|OggS|FORM....AIF|caff\0|\.snd\0", re.S
)
# A version, two lines of text with no line end, the date and time, and the header's size.
_EDF = re.compile(rb"(0 {7}|\xffBIOSEMI)[^\n]{160}([\d ]\d\D[\d ]\d\D..){2}[\d ]{8}[^\n]{64}")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"

_FROM_SCOPE = "save the waveform as CSV on the oscilloscope"
_AS_CSV = "export the signal as CSV"

# Formats that we know and do not read, by their first bytes: the name, and the cure.
_FOREIGN = {
    rb"\x89HDF": ("HDF5 files other than MATLAB's", "export the signal as .npy, .mat or CSV"),
    rb"TDSh": ("TDMS index files", "name the .tdms file beside it"),
    rb"ID3[\2-\4]|\xff[\xfb\xf3\xf2]|....ftyp": ("MP3 and MP4", "convert it to WAV"),
    rb"\x80[\2-\5]": ("pickles, which can run code,", "save the array with numpy.save"),
    rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": (
        "files compressed other than by gzip or zip",
        "unpack it first",
    ),
    rb"%PDF|\x89PNG|\xff\xd8\xff": ("pictures and documents", "export the samples as CSV"),
    rb"..:WFM#\d": ("Tektronix .wfm files", _FROM_SCOPE),
    rb".{0,50}WAVEDESC\0": ("LeCroy .trc files", _FROM_SCOPE),
    rb"(AG|RG)\d\d.{0,8}\0": ("Keysight and Rigol .bin files", _FROM_SCOPE),
    rb"<SALEAE>": ("Saleae binary files", _AS_CSV),
    rb"(MDF {5}|UnFinMF )\d\.\d": ("ASAM MDF files", _AS_CSV),
    rb"ABF[ 2].{0,8}\0": ("Axon .abf files", _AS_CSV),
    rb"CDF[\1\2\5]": ("netCDF files", _AS_CSV),
    rb"PAR1\x15|ARROW1\0": ("Parquet and Arrow files", _AS_CSV),
    rb"SQLite format 3\0": ("SQLite databases", "export the table as CSV"),
    rb"SIMPLE  = +T": ("FITS files", "export the table as CSV"),
    rb"\d{6}[DRQM][ \0][\w ]{12}[\0\7\x08]": ("miniSEED files", "export the trace as CSV or WAV"),
}
# The same for text of any encoding, which would pass for a table and give a wrong frequency.
_FOREIGN_TEXT = {
    rb"Title:.*\nNo\. Variables:.*\nVariables:": (
        "SPICE .raw files",
        "export the trace as text: File > Export data as text in LTspice, or wrdata in ngspice",
    ),
    rb"#H\s+SOURCE=": ("SPICE .csd files", "export the trace as CSV"),
    rb":?WFM(P|PRE|O|OUTPRE):[^\n]*;": ("Tektronix .isf files", _FROM_SCOPE),
    rb"(<\?xml[^>]*>\s*)?<cassylab": (
        "CASSY Lab .labx files",
        "export the table from CASSY Lab as text (.txt)",
    ),
    rb"\$(date|version|timescale|comment)\s.*\$end\b": ("VCD files", _AS_CSV),
    rb" {4}-1 *\n +(15|18|55|58b?|82|151|164|1858|24\d\d)( [^\n]*)?\n *[^-+.\d\s]": (
        "Universal Files (.uff, .unv)",
        _AS_CSV,
    ),
    rb"(![^\n]*\n\s*)*# *[kKMG]?H[zZ] +[SYZ] +(MA|DB|RI)\b": (
        "Touchstone files, which run over frequency,",
        "export a signal over time as CSV",
    ),
    rb"([^\n]*\n){3}NPTS= *\d+, *DT=[^\n]*\n *[-+.\dE]+ +[-.\d]": (
        "PEER strong-motion files, with several samples to a line,",
        "save one sample to a line",
    ),
}


def read_tables(source: Source, unpacked: bool = False) -> list[FileTable]:
    """``unpacked`` says that the file came out of an archive, and so may not be another."""
    head, suffix = source.head(4096), source.path.suffix.lower()
    if not head:
        raise RecordingError("the file is empty; export the recording again")
    if tables := read_if_comtrade(source):
        return tables
    if _AUDIO.match(head) or (head.startswith(b"ID3") and suffix == ".flac"):
        from bdfreq._reading.formats.audio import read_audio

        return [read_audio(source)]
    _refuse_foreign(head)
    if head.startswith(b"TDSm"):
        _require("nptdms", "TDMS")
        from bdfreq._reading.formats.tdms import read_tdms

        return read_tdms(source)
    if _EDF.match(head):
        _require("edfio", "EDF and BDF")
        from bdfreq._reading.formats.edf import read_edf

        return read_edf(source)
    if head.startswith(_OLD_OFFICE):
        return _read_other_workbook(source)
    if head.startswith(b"MATLAB") and head[512:516] == b"\x89HDF":
        _require("h5py", "MATLAB v7.3")
        from bdfreq._reading.formats.matlab import tables_in
        from bdfreq._reading.formats.matlab_hdf5 import load_variables

        return tables_in(load_variables(source))
    if head.startswith(b"MATLAB 7.3"):
        raise RecordingError("the .mat file is cut short; save it again, or with save(..., '-v7')")
    if head.startswith(b"\x93NUMPY"):
        from bdfreq._reading.formats.npy import read_npy

        return [read_npy(source)]
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or (suffix == ".mat" and 0 in head[:4]):
        from bdfreq._reading.formats.matlab import read_mat

        return read_mat(source)
    if head.startswith((b"\x1f\x8b", b"PK\3\4", b"PK\5\6")):
        if unpacked:
            raise RecordingError("the archive holds another archive; unpack it first")
        return _read_zip(source) if head.startswith(b"PK") else read_tables(gunzip(source), True)
    text = load_text(source.path)
    from bdfreq._reading.tables.text import read_text

    return read_text(text)


def _read_zip(source: Source) -> list[FileTable]:
    members = zip_members(source)
    if "[Content_Types].xml" in members or "mimetype" in members:
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in members):
            if "xl/workbook.bin" in members or _is_ods(source, members):
                return _read_other_workbook(source)
            raise RecordingError("this kind of document is not read; save it as .xlsx or CSV")
        from bdfreq._reading.formats.workbook import read_workbook, xlsx_sheets

        return read_workbook(xlsx_sheets(source), source.size)
    if members and all(name.endswith(".npy") for name in members):
        from bdfreq._reading.formats.npy import read_npz

        return read_npz(source)
    return read_tables(unzip(source, members), True)


def _is_ods(source: Source, members: list[str]) -> bool:
    return "mimetype" in members and b".spreadsheet" in unzip(source, ["mimetype"]).head(99)


def _read_other_workbook(source: Source) -> list[FileTable]:
    _require("python_calamine", "xls, xlsb and ods", "save it as .xlsx")
    from bdfreq._reading.formats.workbook import other_sheets, read_workbook

    return read_workbook(other_sheets(source), source.size)


def _require(library: str, formats: str, export: str = _AS_CSV) -> None:
    if find_spec(library) is None:
        raise RecordingError(
            f'{formats} files need a library; run pip install "bdfreq[files]", or {export}'
        )


def _refuse_foreign(head: bytes) -> None:
    """Refuse a file that begins with ``head``, if its format is a foreign one."""
    text = re.sub(rb"[\0\r\x80-\xff]", b"", head)
    for opening, formats in ((head, _FOREIGN), (text, _FOREIGN_TEXT)):
        for pattern, (name, cure) in formats.items():
            if re.match(pattern, opening, re.S):
                raise RecordingError(f"{name} are not read; {cure}")
