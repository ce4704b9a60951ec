#include "fields.h"

using namespace earmark;

namespace {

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
