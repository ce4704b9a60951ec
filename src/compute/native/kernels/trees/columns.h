// A list of Float32Array columns in a kernel's input.
#pragma once

#include <cstdio>
#include <vector>

#include "../../binding.h"

namespace earmark {

// The columns in the list `name`, which must be equally long; `rows` receives that length.
inline std::vector<const float*> readColumns(const Input& input, const char* name, size_t* rows) {
  // An error's message names the key after this function has gone, so the key must outlive it.
  static thread_local char key[24];
  const Input list = input.object(name);
  std::vector<const float*> columns(list.count("length", 1, 65536));
  for (size_t at = 0; at < columns.size(); at++) {
    std::snprintf(key, sizeof key, "%zu", at);
    const auto column = list.array<float>(key);
    require(at == 0 || column.size == *rows, name, "must be equally long");
    *rows = column.size;
    columns[at] = column.data;
  }
  return columns;
}

}  // namespace earmark
