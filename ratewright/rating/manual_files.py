"""A filing's manuals as their files give them. Several stages need them, so the last that was read is kept."""

from ratewright.config import Config
from ratewright.config.extracts import FileFormat
from ratewright.config.manual import _KEY, _table_patterns
from ratewright.errors import ConfigError, suggestion
from ratewright.files import digest_of, find_files, stamp_of
from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.tables import _read_table
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse

_last: dict[str, _Algorithm] = {}


def _current_manual(config: Config, notes: Notes | None = None) -> _Algorithm:
    """With `notes` it is read anew, for what there is to say of it."""
    source = config._manual
    assert source
    file = find_files(config.folder, source.path, _KEY)[0]
    paths = [file.path, *(config.folder / path for _, path in _table_patterns(config.folder, source))]
    mark = digest_of(file.name, paths, list(map(stamp_of, paths)))
    if notes or not (manual := _last.get(mark)):
        manual = _Algorithm.read(file, notes or Notes())
        _last.clear()
        _last[mark] = manual
    return manual


def _with_new_tables(config: Config, quarter: Quarter, notes: Notes | None = None) -> _Algorithm:
    assert config.rating
    current, tables = _current_manual(config), {}
    for name, source in config.rating.new_tables.items():
        key, known = f"rating.new_tables.{name}", current.content.tables
        if name not in known:
            raise ConfigError(f"{key}: {current.name} has no table {name}.{suggestion(name, known)}")
        entry = known[name].model_copy(update={own: getattr(source, own) for own in FileFormat.model_fields})
        with Warehouse() as warehouse:
            tables[name] = _read_table(
                warehouse,
                name,
                entry,
                find_files(config.folder, source.path, key, quarter)[0],
                notes or Notes(),
            )
    start = current.with_tables(tables) if tables else current
    start.premiums(start.layout, notes)
    return start
