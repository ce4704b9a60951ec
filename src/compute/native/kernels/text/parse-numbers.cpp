#include "fields.h"

using namespace earmark;

namespace {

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
  // Most play counts and ratings are one digit.
  if (end - at == 1 && *at >= '0' && *at <= '9') return *at - '0';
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

}  // namespace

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
