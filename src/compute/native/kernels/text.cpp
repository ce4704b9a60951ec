// The inner loops of the readers. Their twins in portable/text say what each computes.
#include "../binding.h"
#include "../simd.h"

namespace {

using earmark::Array;
using earmark::require;

constexpr uint8_t kLineFeed = '\n', kSpace = ' ';

struct Field {
  const uint8_t* start;
  const uint8_t* end;

  size_t size() const { return end - start; }

  EARMARK_INLINE void trim() {
    while (start < end && *start <= kSpace) start++;
    while (start < end && end[-1] <= kSpace) end--;
  }
};

EARMARK_INLINE uint64_t wordAt(const uint8_t* bytes) {
  uint64_t word;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

EARMARK_INLINE bool isSame(Field left, Field right) {
  const size_t size = left.size();
  if (size != right.size()) return false;
  uint64_t difference = 0;
  if (size < 8) {
    for (size_t at = 0; at < size; at++) difference |= left.start[at] ^ right.start[at];
    return difference == 0;
  }
  for (size_t at = 0; at + 8 < size; at += 8) {
    if (wordAt(left.start + at) != wordAt(right.start + at)) return false;
  }
  return wordAt(left.end - 8) == wordAt(right.end - 8);
}

// The fields of some rows. Each is checked as it is taken.
class Fields {
 public:
  explicit Fields(const earmark::Input& input)
      : width(input.count("width", 1)),
        rows(input.array<int32_t>("rows")),
        bytes_(input.array<uint8_t>("bytes")),
        bounds_(input.array<int32_t>("bounds")) {
    rows.requireBelow(bounds_.size / (2 * width));
  }

  EARMARK_INLINE Field at(size_t row, size_t column) const {
    const int32_t* pair = &bounds_[2 * (rows[row] * width + column)];
    const size_t start = static_cast<uint32_t>(pair[0]), end = static_cast<uint32_t>(pair[1]);
    require(start <= end && end <= bytes_.size, "bounds", "holds a position out of range");
    return {bytes_.data + start, bytes_.data + end};
  }

  const size_t width;
  const Array<int32_t> rows;

 private:
  const Array<uint8_t> bytes_;
  const Array<int32_t> bounds_;
};

// Gives the delimiters and line feeds of a text in turn, looking at 64 bytes at a time.
class Breaks {
 public:
  Breaks(const uint8_t* start, const uint8_t* end, uint8_t delimiter)
      : block_(start), end_(end), delimiter_(delimiter), found_(search()) {}

  // Null at the end of the text.
  EARMARK_INLINE const uint8_t* next() {
    while (found_ == 0) {
      if (end_ - block_ <= 64) return nullptr;
      block_ += 64;
      found_ = search();
    }
    const uint8_t* place = block_ + __builtin_ctzll(found_);
    found_ &= found_ - 1;
    return place;
  }

 private:
  using Bytes = char __attribute__((vector_size(16)));

  static EARMARK_INLINE uint64_t bitsOf(Bytes matches) {
#if defined(__SSE2__)
    return static_cast<uint32_t>(__builtin_ia32_pmovmskb128(matches));
#else
    // The product gathers the top bit of each byte into the top byte.
    uint64_t halves[2];
    std::memcpy(halves, &matches, sizeof halves);
    for (uint64_t& half : halves) half = (half & 0x8080808080808080) * 0x0002040810204081 >> 56;
    return halves[0] | halves[1] << 8;
#endif
  }

  EARMARK_INLINE uint64_t search() const {
    uint64_t bits = 0;
    if (end_ - block_ < 64) {
      for (int at = 0; at < end_ - block_; at++) {
        bits |= uint64_t{block_[at] == delimiter_ || block_[at] == kLineFeed} << at;
      }
      return bits;
    }
    for (int at = 0; at < 64; at += 16) {
      Bytes bytes;
      std::memcpy(&bytes, block_ + at, sizeof bytes);
      bits |= bitsOf((Bytes)((bytes == static_cast<char>(delimiter_)) | (bytes == '\n'))) << at;
    }
    return bits;
  }

  const uint8_t* block_;
  const uint8_t* const end_;
  const uint8_t delimiter_;
  uint64_t found_;
};

// False if the field is more than a pair of quotes round plain text.
EARMARK_INLINE bool unquote(Field& field, uint8_t quote) {
  if (++field.start == field.end || *--field.end != quote) return false;
  if (std::memchr(field.start, quote, field.size())) return false;
  field.trim();
  return true;
}

constexpr int kMaxExponent = 22, kNoExponent = 1 << 30;
constexpr uint64_t kMaxMantissa = 900'000'000'000'000;
constexpr double kPowersOfTen[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                   1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

int64_t parseExponent(const uint8_t* at, const uint8_t* end) {
  if ((*at++ | 32) != 'e' || at == end) return kNoExponent;
  const bool isNegative = *at == '-';
  if (isNegative || *at == '+') at++;
  if (at == end || end - at > 3) return kNoExponent;
  int exponent = 0;
  for (; at < end; at++) {
    if (*at < '0' || *at > '9') return kNoExponent;
    exponent = 10 * exponent + (*at - '0');
  }
  return isNegative ? -exponent : exponent;
}

// value = ± mantissa × 10^exponent
EARMARK_INLINE double parseNumber(Field field, uint8_t mark) {
  const uint8_t *at = field.start, *const end = field.end;
  const bool isNegative = at < end && *at == '-';
  at += isNegative;
  uint64_t mantissa = 0;
  int64_t exponent = 0;
  const auto readDigits = [&] {
    const uint8_t* first = at;
    for (; at < end && *at >= '0' && *at <= '9'; at++) {
      if (__builtin_expect(mantissa < kMaxMantissa, 1)) {
        mantissa = 10 * mantissa + (*at - '0');
      } else {
        exponent++;
      }
    }
    return at - first;
  };
  int64_t digits = readDigits();
  if (at < end && *at == mark) {
    at++;
    const int64_t decimals = readDigits();
    digits += decimals;
    exponent -= decimals;
  }
  if (at < end) exponent += parseExponent(at, end);
  if (digits == 0 || exponent < -kMaxExponent || exponent > kMaxExponent) return __builtin_nan("");
  const double whole = static_cast<double>(static_cast<int64_t>(mantissa));
  const double size = exponent < 0 ? whole / kPowersOfTen[-exponent] : whole * kPowersOfTen[exponent];
  constexpr double kSigns[] = {1, -1};
  return size * kSigns[isNegative];
}

// The hash of core/id-index.ts.
EARMARK_INLINE uint32_t hashOf(Field field) {
  uint32_t hash = static_cast<uint32_t>(field.size());
  const uint8_t* at = field.start;
  for (; field.end - at >= 4; at += 4) {
    uint32_t word;
    std::memcpy(&word, at, sizeof word);
    hash = (hash ^ word) * 0x9e3779b1;
    hash ^= hash >> 15;
  }
  for (; at < field.end; at++) hash = (hash ^ *at) * 0x01000193;
  hash *= 0x85ebca6b;
  return hash ^ (hash >> 15);
}

class IdTable {
 public:
  explicit IdTable(const earmark::Input& table)
      : bytes_(table.array<uint8_t>("bytes")),
        offsets_(table.array<int32_t>("offsets", 1)),
        slots_(table.array<int32_t>("slots", 1)),
        mask_(slots_.size - 1) {
    require((slots_.size & mask_) == 0, "slots", "must be a power of two long");
  }

  // A look-up follows three pointers. Asking for each ahead of time overlaps the waits of many look-ups.
  EARMARK_INLINE void prefetchSlot(uint32_t hash) const { __builtin_prefetch(&slots_[hash & mask_]); }
  EARMARK_INLINE void prefetchOffset(uint32_t hash) const {
    __builtin_prefetch(&offsets_[entryAt(hash & mask_)]);
  }
  EARMARK_INLINE void prefetchId(uint32_t hash) const {
    const size_t entry = entryAt(hash & mask_);
    if (entry > 0) __builtin_prefetch(idOf(entry).start);
  }

  EARMARK_INLINE int32_t find(Field id, uint32_t hash) const {
    for (size_t step = 0; step <= mask_; step++) {
      const size_t entry = entryAt((hash + step) & mask_);
      if (entry == 0 || isSame(id, idOf(entry))) return static_cast<int32_t>(entry) - 1;
    }
    earmark::reject("slots", "has no empty slot");
  }

 private:
  EARMARK_INLINE size_t entryAt(size_t slot) const {
    const size_t entry = static_cast<uint32_t>(slots_[slot]);
    require(entry < offsets_.size, "slots", "holds a position out of range");
    return entry;
  }

  EARMARK_INLINE Field idOf(size_t entry) const {
    const size_t start = static_cast<uint32_t>(offsets_[entry - 1]);
    const size_t end = static_cast<uint32_t>(offsets_[entry]);
    require(start <= end && end <= bytes_.size, "offsets", "holds a position out of range");
    return {bytes_.data + start, bytes_.data + end};
  }

  const Array<uint8_t> bytes_;
  const Array<int32_t> offsets_, slots_;
  const size_t mask_;
};

}  // namespace

EARMARK_KERNEL(void, splitLines) {
  const size_t end = input.count("end"), width = input.count("width", 1);
  const uint8_t delimiter = input.count("delimiter", 0, 255), quote = input.count("quote", 0, 255);
  const uint8_t* const bytes = input.array<uint8_t>("bytes", end).data;
  const auto bounds = input.array<int32_t>("bounds");
  const auto cursor = input.array<int32_t>("cursor", 2);
  require(cursor[0] >= 0 && static_cast<size_t>(cursor[0]) <= end && cursor[1] >= 0, "cursor",
          "is out of range");

  const uint8_t* at = bytes + cursor[0];
  Breaks breaks(at, bytes + end, delimiter);
  for (size_t row = cursor[1], capacity = bounds.size / (2 * width); row < capacity; row++) {
    int32_t* place = &bounds[2 * width * row];
    for (size_t column = 0; column < width; column++) {
      Field field{at, breaks.next()};
      if (!field.end || (*field.end == kLineFeed) != (column == width - 1)) return;
      at = field.end + 1;
      field.trim();
      if (field.size() > 0 && *field.start == quote && !unquote(field, quote)) return;
      if (field.size() == 0 && (column == 0 || delimiter == kSpace)) return;
      *place++ = static_cast<int32_t>(field.start - bytes);
      *place++ = static_cast<int32_t>(field.end - bytes);
    }
    cursor[0] = static_cast<int32_t>(at - bytes);
    cursor[1] = static_cast<int32_t>(row + 1);
  }
}

EARMARK_KERNEL(double, parseNumbers) {
  const Fields fields(input);
  const size_t count = fields.rows.size;
  const auto columns = input.array<int32_t>("columns");
  columns.requireBelow(fields.width);
  const auto marks = input.array<uint8_t>("marks", columns.size);
  const auto out = input.array<double>("out", columns.size * count);
  size_t others = 0;
  // The numbers of one column have much the same form, which the processor learns.
  for (size_t which = 0; which < columns.size; which++) {
    for (size_t row = 0; row < count; row++) {
      const double value = parseNumber(fields.at(row, columns[which]), marks[which]);
      out[which * count + row] = value;
      others += value != value;
    }
  }
  return static_cast<double>(others);
}

EARMARK_KERNEL(double, findIds) {
  constexpr int32_t kSameNewId = -2;
  constexpr size_t kGroup = 64;
  const Fields fields(input);
  const size_t count = fields.rows.size, column = input.count("column", 0, fields.width - 1);
  const IdTable table(input.object("table"));
  const auto out = input.array<int32_t>("out", count);
  size_t misses = 0;
  for (size_t first = 0; first < count; first += kGroup) {
    const size_t last = earmark::lesser(count, first + kGroup);
    uint32_t hashes[kGroup];
    bool isRepeat[kGroup];
    size_t hashCount = 0;
    for (size_t row = first; row < last; row++) {
      const Field id = fields.at(row, column);
      isRepeat[row - first] = row > 0 && isSame(id, fields.at(row - 1, column));
      if (!isRepeat[row - first]) table.prefetchSlot(hashes[hashCount++] = hashOf(id));
    }
    for (size_t at = 0; at < hashCount; at++) table.prefetchOffset(hashes[at]);
    for (size_t at = 0; at < hashCount; at++) table.prefetchId(hashes[at]);
    for (size_t row = first, at = 0; row < last; row++) {
      if (isRepeat[row - first]) {
        out[row] = out[row - 1] < 0 ? kSameNewId : out[row - 1];
      } else {
        out[row] = table.find(fields.at(row, column), hashes[at++]);
      }
      misses += out[row] < 0;
    }
  }
  return static_cast<double>(misses);
}
