// A notification's link holds no token. So the browser keeps the one that it was given, and adds it itself.

const given = new URLSearchParams(location.search).get("token");
if (document.getElementById("needs-token") === null) {
  if (given) localStorage.token = given;
} else if (given === null && localStorage.token) {
  location.replace(`?token=${encodeURIComponent(localStorage.token)}${location.hash}`);
}
