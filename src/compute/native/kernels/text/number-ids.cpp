#include "fields.h"

using namespace earmark;

namespace {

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
  explicit IdTable(const Input& table)
      : bytes_(table.array<uint8_t>("bytes")),
        offsets_(table.array<int32_t>("offsets", 1)),
        slots_(table.array<int32_t>("slots", 1)),
        mask_(slots_.size - 1),
        count_(table.count("count", 0, offsets_.size - 1)) {
    require((slots_.size & mask_) == 0, "slots", "must be a power of two long");
    for (size_t entry = table.count("hashed", 0, count_) + 1; entry <= count_; entry++)
      slotOf(idOf(entry), hashOf(idOf(entry))) = static_cast<int32_t>(entry);
  }

  size_t count() const { return count_; }

  // A look-up follows three pointers. Asking for each ahead of time overlaps the waits of many look-ups.
  EARMARK_INLINE void prefetchSlot(uint32_t hash) const { __builtin_prefetch(&slots_[hash & mask_]); }
  EARMARK_INLINE void prefetchOffset(uint32_t hash) const {
    __builtin_prefetch(&offsets_[entryAt(hash & mask_)]);
  }
  EARMARK_INLINE void prefetchId(uint32_t hash) const {
    const size_t entry = entryAt(hash & mask_);
    if (entry == 0) return;
    const Field id = idOf(entry);
    __builtin_prefetch(id.start);
    __builtin_prefetch(id.end);
  }

  EARMARK_INLINE int32_t positionOf(Field id, uint32_t hash) {
    int32_t& slot = slotOf(id, hash);
    if (slot == 0) slot = append(id);
    return slot - 1;
  }

 private:
  EARMARK_INLINE int32_t& slotOf(Field id, uint32_t hash) const {
    for (size_t step = 0; step <= mask_; step++) {
      const size_t slot = (hash + step) & mask_, entry = entryAt(slot);
      if (entry == 0 || isSame(id, idOf(entry))) return slots_[slot];
    }
    reject("slots", "has no empty slot");
  }

  int32_t append(Field id) {
    require(count_ + 1 < offsets_.size, "offsets", "is too short");
    const size_t start = static_cast<uint32_t>(offsets_[count_]), end = start + id.size();
    require(end <= lesser(bytes_.size, INT32_MAX), "bytes", "is too short");
    if (end > start) std::memmove(&bytes_[start], id.start, id.size());
    offsets_[++count_] = static_cast<int32_t>(end);
    return static_cast<int32_t>(count_);
  }

  EARMARK_INLINE size_t entryAt(size_t slot) const {
    const size_t entry = static_cast<uint32_t>(slots_[slot]);
    require(entry <= count_, "slots", "holds a position out of range");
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
  size_t count_;
};

}  // namespace

EARMARK_KERNEL(double, numberIds) {
  constexpr size_t kGroup = 64;
  const Fields fields(input);
  const size_t count = fields.rows.size, column = input.count("column", 0, fields.width - 1);
  IdTable table(input.object("table"));
  const auto out = input.array<int32_t>("out", count);
  for (size_t first = 0; first < count; first += kGroup) {
    const size_t last = lesser(count, first + kGroup);
    // The rows whose id differs from the one before.
    size_t starts[kGroup + 1], runs = 0;
    Field ids[kGroup];
    uint32_t hashes[kGroup];
    for (size_t row = first; row < last; row++) {
      const Field id = fields.at(row, column);
      if (runs > 0 && isSame(id, ids[runs - 1])) continue;
      starts[runs] = row, ids[runs] = id;
      table.prefetchSlot(hashes[runs++] = hashOf(id));
    }
    starts[runs] = last;
    for (size_t run = 0; run < runs; run++) table.prefetchOffset(hashes[run]);
    for (size_t run = 0; run < runs; run++) table.prefetchId(hashes[run]);
    for (size_t run = 0; run < runs; run++) {
      const int32_t position = out[starts[run]] = table.positionOf(ids[run], hashes[run]);
      for (size_t row = starts[run] + 1; row < starts[run + 1]; row++) out[row] = position;
    }
  }
  return static_cast<double>(table.count());
}
