#include "../binding.h"

#if defined(__linux__)
#include <sys/mman.h>
#endif

EARMARK_KERNEL(double, alignedStart) {
  const auto array = input.array<float>("array");
  const uintptr_t address = reinterpret_cast<uintptr_t>(array.data);
#if defined(MADV_HUGEPAGE)
  // Rows are read in random order, and with small pages nearly every read would miss the TLB.
  constexpr uintptr_t kHugePage = uintptr_t{1} << 21;
  const uintptr_t first = (address + kHugePage - 1) & ~(kHugePage - 1);
  const uintptr_t last = (address + array.size * sizeof(float)) & ~(kHugePage - 1);
  if (first < last) madvise(reinterpret_cast<void*>(first), last - first, MADV_HUGEPAGE);
#endif
  return static_cast<double>((-address & 63) / sizeof(float));
}
